//! One class on a link of its own, whose load is known in some other way than as offered.
//!
//! Let B be the blocking, and A the erlangs of all attempts: their rate times the holding time. Each
//! kind of load is a simple function of A and B, and so is the offered load. Blocking rises with the
//! load and falls with the capacity. So an inverse need only look at the load that a blocking of just
//! the target would imply.

use super::class::{Population, check_erlangs};
use super::{Class, Knapsack, MAX_WORK};
use crate::numerics::roots::{try_bisect, whole};
use crate::units::Number;
use crate::units::check::within;
use crate::{Error, Result};

/// The search for an offered load takes about this many solutions.
const SOLUTIONS: u64 = 64;
const MOST_SOURCES: usize = u32::MAX as usize;

/// What a class's erlangs stand for.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum LoadKind {
    /// The mean number in service if none were blocked, as everywhere else in this crate.
    Offered,
    /// The mean number in service, as a switch measures it.
    Carried,
    /// All attempts that are made, refused ones included. It differs from the offered load for finite
    /// sources, since one that is refused goes idle and soon asks again. Most Engset tables use it.
    Attempted,
    /// First attempts. After each refusal this share tries again, much later than a holding time.
    #[doc(alias("retries", "retrials", "extended Erlang B"))]
    FirstAttempts(f64),
}

/// One class on a link of its own, with its erlangs read as a [`LoadKind`].
///
/// ```
/// use dycappon::knapsack::{Class, LoadKind, TrunkGroup};
///
/// let measured = TrunkGroup::new(1000, Class::new(1, 999.750078), LoadKind::Carried)?;
/// assert_eq!(format!("{:.0}", measured.to_knapsack()?.classes()[0].erlangs()), "4999");
///
/// let retrying = TrunkGroup::new(0, Class::new(1, 28.0), LoadKind::FirstAttempts(0.5))?;
/// assert_eq!(retrying.least_capacity(0.05)?, 35);
/// # Ok::<(), dycappon::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
#[doc(alias("Engset", "OFFTRAF", "offered traffic"))]
pub struct TrunkGroup {
    /// Its own load plays no part.
    link: Knapsack,
    erlangs: f64,
    kind: LoadKind,
}

impl TrunkGroup {
    /// # Errors
    ///
    /// The share that tries again is not from 0 to 1, or as for [`Knapsack::new`].
    pub fn new(capacity: usize, class: Class, kind: LoadKind) -> Result<Self> {
        check_erlangs("classes[0].erlangs", class.erlangs)?;
        // Refused attempts take no time, so there can be more of their erlangs than sources.
        let class_to_check = match kind {
            LoadKind::Attempted | LoadKind::FirstAttempts(_) if class.sources().is_some() => {
                class.with_erlangs(0.0)
            }
            LoadKind::Offered
            | LoadKind::Carried
            | LoadKind::Attempted
            | LoadKind::FirstAttempts(_) => class,
        };
        if let LoadKind::FirstAttempts(retrying) = kind {
            within("classes[0].retry", Number(retrying), Number(0.0)..=Number(1.0))?;
        }
        Ok(Self { link: Knapsack::new(capacity, [class_to_check])?, erlangs: class.erlangs, kind })
    }

    /// The knapsack whose offered load gives these erlangs.
    ///
    /// # Errors
    ///
    /// No load does, as when more is carried than fits, or the search is past a limit.
    pub fn to_knapsack(&self) -> Result<Knapsack> {
        let (mut link, class) = (self.link.clone(), self.class());
        if self.kind == LoadKind::Offered || self.erlangs == 0.0 {
            return Ok(link);
        }
        link.check_size(link.capacity(), usize::MAX, MAX_WORK / SOLUTIONS)?;
        let sources = class.sources().map_or(f64::INFINITY, |sources| sources as f64);
        let most_served =
            ((link.capacity().saturating_sub(class.reserve) / class.size) as f64).min(sources);
        let refusal = || {
            let (erlangs, most) = (Number(self.erlangs), Number(most_served));
            let (key, how) = match self.kind {
                LoadKind::Carried => ("carried", ""),
                LoadKind::Attempted => ("attempted", ""),
                LoadKind::Offered | LoadKind::FirstAttempts(_) => {
                    ("erlangs", " with these retries")
                }
            };
            let reason = format_args!(
                "no offered load gives {erlangs} erlangs{how}, since at most {most} can be in service"
            );
            Error::invalid(format_args!("classes[0].{key}"), reason)
        };
        if self.lost_share() == 0.0 && self.erlangs >= most_served {
            return Err(refusal());
        }
        let mut is_enough = |offered: f64| {
            link.set_erlangs(&[offered])?;
            Ok(self.erlangs_on(&link)? >= self.erlangs)
        };
        // The bits of positive floats are in their order, so halving those covers any range.
        let high = sources.min(1e100).next_down().to_bits();
        if !is_enough(f64::from_bits(high))? {
            return Err(refusal());
        }
        let [high, _] = try_bisect([high, 0], whole, |bits| is_enough(f64::from_bits(bits)))?;
        link.set_erlangs(&[f64::from_bits(high)])?;
        Ok(link)
    }

    /// The least capacity at which the blocking is at most `max_blocking`. Its own plays no part.
    ///
    /// # Errors
    ///
    /// The target is not between 0 and 1, the sources cannot carry the load, or the search is past a limit.
    pub fn least_capacity(&self, max_blocking: f64) -> Result<usize> {
        let class = self.offered_at(self.class(), self.erlangs, checked(max_blocking)?);
        Knapsack::new(0, [class])?.least_capacity(&[max_blocking])
    }

    /// The most erlangs of this kind that meet the target. `None` if the class never fits.
    ///
    /// # Errors
    ///
    /// The target is not between 0 and 1, or the search is past a limit.
    pub fn most_erlangs(&self, max_blocking: f64) -> Result<Option<f64>> {
        let mut link = self.link.clone();
        // Any load that one source can offer serves as a start.
        link.set_erlangs(&[0.5])?;
        let Some(offered) = link.most_erlangs(&[checked(max_blocking)?])? else { return Ok(None) };
        link.set_erlangs(&offered)?;
        self.erlangs_on(&link).map(Some)
    }

    /// The most sources that meet the target, if each has the load that one has now.
    ///
    /// # Errors
    ///
    /// The class has no sources, the target is not between 0 and 1, or 2^32 sources would meet it.
    pub fn most_sources(&self, max_blocking: f64) -> Result<usize> {
        let refuse = |reason: &str| Error::invalid("classes[0].sources", reason);
        let given = self
            .class()
            .sources()
            .ok_or_else(|| refuse("it is missing; give the number that has this load"))?;
        let (each, max_blocking) = (self.erlangs / given as f64, checked(max_blocking)?);
        let are_served = |sources: usize| {
            let class = self.offered_at(
                self.class().with_sources(sources),
                each * sources as f64,
                max_blocking,
            );
            Ok(class.erlangs < sources as f64
                && Knapsack::new(self.link.capacity(), [class])?.blocking()?.probabilities()[0]
                    <= max_blocking)
        };
        self.link.check_size(self.link.capacity(), usize::MAX, MAX_WORK / SOLUTIONS)?;
        if are_served(MOST_SOURCES)? {
            return Err(refuse("over 4e9 of them meet the target; give each a larger load"));
        }
        let sources = [0, MOST_SOURCES as u64];
        Ok(try_bisect(sources, whole, |count| are_served(count as usize))?[0] as usize)
    }

    fn class(&self) -> Class {
        self.link.classes[0]
    }

    /// The share of the refused attempts that these erlangs count. With it they are A (1 − B + share × B).
    fn lost_share(&self) -> f64 {
        match self.kind {
            LoadKind::Carried => 0.0,
            LoadKind::Offered | LoadKind::Attempted => 1.0,
            LoadKind::FirstAttempts(retrying) => 1.0 - retrying,
        }
    }

    /// The erlangs of this kind, for the offered load that the `link` has.
    fn erlangs_on(&self, link: &Knapsack) -> Result<f64> {
        let (class, solved) = (link.classes[0], link.blocking()?);
        let (offered, blocking) = (class.erlangs, solved.probabilities()[0]);
        let attempts = match class.population {
            _ if self.kind == LoadKind::Offered => return Ok(offered),
            Population::Endless => offered,
            Population::Sources(sources) => {
                offered * sources as f64 / (sources as f64 - offered * blocking)
            }
            Population::Peaky(peakedness) => offered / (1.0 + (peakedness - 1.0) * blocking),
        };
        Ok(solved.carried_erlangs()[0] + self.lost_share() * attempts * blocking)
    }

    /// The `class` with the offered load that gives these `erlangs`, if it has this `blocking`.
    fn offered_at(&self, class: Class, erlangs: f64, blocking: f64) -> Class {
        let attempts = erlangs / (1.0 - blocking + self.lost_share() * blocking);
        class.with_erlangs(match class.population {
            _ if self.kind == LoadKind::Offered => erlangs,
            Population::Endless => attempts,
            Population::Sources(sources) => {
                attempts * sources as f64 / (sources as f64 + attempts * blocking)
            }
            Population::Peaky(peakedness) => attempts * (1.0 + (peakedness - 1.0) * blocking),
        })
    }
}

fn checked(max_blocking: f64) -> Result<f64> {
    if (f64::MIN_POSITIVE..1.0).contains(&max_blocking) {
        return Ok(max_blocking);
    }
    Err(Error::range("max_blocking", Number(max_blocking), "above 0 and below 1"))
}
