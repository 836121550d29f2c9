//! A plan's targets, from the command line.

use dycappon::plan::Figure;
use dycappon::units::{BitRate, Fraction, Seconds};

use crate::Failure;

#[derive(Debug, clap::Args)]
pub struct Targets {
    /// For every class, like 1%; or for one, like "624 Mb/s=5%", in place of that
    #[arg(long, value_name = "[NAME=]SHARE", allow_hyphen_values = true)]
    max_blocking: Vec<String>,

    /// The share of all requests that is refused
    #[arg(long, value_name = "SHARE", allow_hyphen_values = true)]
    max_mean_blocking: Option<Fraction>,

    /// The mean delay of packets, like "4 ms"
    #[arg(long, value_name = "TIME", allow_hyphen_values = true)]
    max_mean_delay: Option<Seconds>,

    /// The delay that 99% of the packets stay within
    #[arg(long, value_name = "TIME", allow_hyphen_values = true)]
    max_p99_delay: Option<Seconds>,

    /// The same for any share, like 99.9%=10ms
    #[arg(long, value_name = "SHARE=TIME", value_parser = quantile_target)]
    max_quantile_delay: Vec<(Figure, f64)>,

    /// The share of the offered bits that is dropped
    #[arg(long, value_name = "SHARE", allow_hyphen_values = true)]
    max_loss: Option<Fraction>,

    /// The share of time that circuits leave too little room for the packets
    #[arg(long, value_name = "SHARE", allow_hyphen_values = true)]
    max_overload_probability: Option<Fraction>,

    /// The delay of every class of circuits
    #[arg(long, value_name = "TIME", allow_hyphen_values = true)]
    max_circuit_delay: Option<Seconds>,

    /// How far a window of any class can move
    #[arg(long, value_name = "TIME", allow_hyphen_values = true)]
    max_jitter: Option<Seconds>,
}

fn quantile_target(text: &str) -> Result<(Figure, f64), Failure> {
    let (share, time) = text.split_once('=').ok_or("write SHARE=TIME, like 99.9%=10ms")?;
    Ok((
        Figure::DelayQuantile(share.parse::<Fraction>()?.get()),
        time.parse::<Seconds>()?.as_secs(),
    ))
}

impl Targets {
    pub fn all(&self, class_names: &[String]) -> Result<Vec<(Figure, f64)>, Failure> {
        let (share, time) = (
            |s: Option<Fraction>| s.map(Fraction::get),
            |t: Option<Seconds>| t.map(Seconds::as_secs),
        );
        let single = [
            (Figure::MeanBlocking, share(self.max_mean_blocking)),
            (Figure::MeanDelay, time(self.max_mean_delay)),
            (Figure::DelayQuantile(0.99), time(self.max_p99_delay)),
            (Figure::Loss, share(self.max_loss)),
            (Figure::OverloadProbability, share(self.max_overload_probability)),
            (Figure::CircuitDelay, time(self.max_circuit_delay)),
            (Figure::Jitter, time(self.max_jitter)),
        ];
        let mut all = self.blocking(class_names)?;
        all.extend(single.into_iter().filter_map(|(figure, most)| Some((figure, most?))));
        all.extend(&self.max_quantile_delay);
        Ok(all)
    }

    /// One target for each class that has any, so that the answer can say which class binds.
    fn blocking(&self, names: &[String]) -> Result<Vec<(Figure, f64)>, Failure> {
        let (mut common, mut own) = (None, vec![None; names.len()]);
        for text in &self.max_blocking {
            let (name, share) =
                text.rsplit_once('=').map_or((None, &**text), |(n, s)| (Some(n), s));
            let share =
                share.parse::<Fraction>().map_err(|e| format!("--max-blocking: {}", e.reason()))?;
            let is_twice = match name {
                Some(name) => {
                    classes(name, names)?.iter().any(|&at| own[at].replace(share).is_some())
                }
                None => common.replace(share).is_some(),
            };
            if is_twice {
                return Err(format!(
                    "--max-blocking: {text:?} is a second target for a class; keep one"
                )
                .into());
            }
        }
        if let Some(share) = common.filter(|_| names.is_empty()) {
            // The library says why there can be no such target.
            return Ok(vec![(Figure::Blocking, share.get())]);
        }
        let target = |(at, own): (usize, Option<Fraction>)| {
            Some((Figure::ClassBlocking(at), own.or(common)?.get()))
        };
        Ok(own.into_iter().enumerate().filter_map(target).collect())
    }
}

/// The classes with this name. A name that is a rate may be written in any way, like `624M`.
fn classes(typed: &str, names: &[String]) -> Result<Vec<usize>, Failure> {
    let rate = typed.parse::<BitRate>().ok();
    let is_exact = |name: &str| name == typed;
    let is_alike = |name: &str| {
        name.trim().eq_ignore_ascii_case(typed.trim())
            || (rate.is_some() && name.parse().ok() == rate)
    };
    let matching = |test: &dyn Fn(&str) -> bool| -> Vec<usize> {
        (0..names.len()).filter(|&at| test(&names[at])).collect()
    };
    let found =
        [matching(&is_exact), matching(&is_alike)].into_iter().find(|found| !found.is_empty());
    Ok(found.ok_or_else(|| {
        format!("--max-blocking: no class is named {typed:?}; there are {names:?}")
    })?)
}
