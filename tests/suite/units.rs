//! Quantities as people type them.

use dycappon::units::*;
use proptest::prelude::*;

use crate::support::*;

#[test]
fn reads_what_people_type() {
    for text in [
        "10G",
        "10 Gbps",
        "10 Gbit/s",
        "10e9 b/s",
        "10\u{a0}Gb/s",
        " +10000 mbps ",
        "1.25 GB/s",
        ".01T",
    ] {
        assert_eq!(q::<BitRate>(text).as_bps(), 1e10, "{text}");
    }
    for text in
        ["96us", "96 \u{b5}s", "96 \u{3bc}s", "0.096 ms", "9.6E-5 s", "96000 ns", "96\u{202f}usec"]
    {
        assert_eq!(q::<Seconds>(text).as_secs(), 96e-6, "{text}");
    }
    for (text, seconds) in [
        ("5 min", 300.0),
        ("2 h", 7200.0),
        ("30 d", 2_592_000.0),
        ("1 y", 31_536_000.0),
        ("0", 0.0),
    ] {
        assert_eq!(q::<Seconds>(text).as_secs(), seconds, "{text}");
    }
    for (text, bits) in
        [("64 bytes", 512.0), ("64B", 512.0), ("64 b", 64.0), ("2 kB", 16_000.0), ("1 KiB", 8192.0)]
    {
        assert_eq!(q::<DataSize>(text).as_bits(), bits, "{text}");
    }
    assert_eq!(q::<Distance>("19.2 km").as_metres(), 19_200.0);
    assert_eq!([q::<Fraction>("70%"), q("70 %"), q("0.7")], [Fraction::new(0.7); 3]);
}

#[test]
fn decimal_rates_are_whole_numbers() {
    for kbps in 1..200_000_u32 {
        let text = format!("{}.{:03} Mb/s", kbps / 1000, kbps % 1000);
        assert_eq!(q::<BitRate>(&text).as_bps(), f64::from(kbps) * 1000.0);
    }
}

#[test]
fn names_what_is_wrong() {
    for (text, cause) in [
        ("10", "no unit"),
        ("1,500 Mb/s", "comma"),
        ("1 500 Mb/s", "separator"),
        ("10 Gb", "unknown unit"),
        ("10 GBPS", "unknown unit"),
        ("2 ms", "unknown unit"),
        ("", "finite number"),
        ("NaN Gb/s", "finite number"),
        ("1.500.000 b/s", "finite number"),
        ("1e999 b/s", "beyond the range"),
        ("1e-99999999999999 b/s", "beyond the range"),
    ] {
        assert_refused(text.parse::<BitRate>(), "bit rate", &[text, cause]);
    }
    assert_refused("5 m".parse::<Seconds>(), "time", &["unknown unit", "min"]);
}

#[test]
fn prints_in_a_fitting_unit() {
    assert_eq!(BitRate::from_mbps(155.52).to_string(), "155.52 Mb/s");
    assert_eq!(format!("{:.3}", Seconds::from_micros(999.96)), "1 ms");
    assert_eq!(
        format!("[{:>8.2}|{:<5}]", Fraction::new(0.1234), Seconds::ZERO),
        "[     12%|0 s  ]"
    );
    assert_eq!(Fraction::new(1.25e-24).to_string(), "1.25e-24");
    assert_eq!(BitRate::from_bps(f64::NEG_INFINITY).to_string(), "-inf b/s");
}

#[cfg(feature = "approx")]
#[test]
fn comparisons_are_relative() {
    approx::assert_relative_eq!(q::<Seconds>("1 ms"), q("1.0001 ms"), max_relative = 1e-3);
    approx::assert_relative_ne!(q::<Seconds>("1e-20 s"), q("2e-20 s"));
}

proptest! {
    #![proptest_config(seeded(2000))]

    #[test]
    fn printed_text_parses_back(power in -250.0..250.0_f64, near_one: bool) {
        let value = 10_f64.powf(if near_one { power / 20.0 } else { power });
        assert_close(q::<BitRate>(&BitRate::from_bps(value).to_string()).as_bps(), value, 1e-13);
        assert_close(q::<Seconds>(&Seconds::from_secs(value).to_string()).as_secs(), value, 1e-13);
        assert_close(q::<DataSize>(&DataSize::from_bits(value).to_string()).as_bits(), value, 1e-13);
        assert_close(q::<Fraction>(&Fraction::new(value).to_string()).get(), value, 1e-13);
    }

    #[test]
    fn any_text_gives_a_finite_number_or_an_error(text in "[-+0-9.eE]{0,8}[ µμkKMGib/sBp%é\u{a0}]{0,5}") {
        prop_assert!(text.parse().ok().is_none_or(|rate: BitRate| rate.as_bps().is_finite()));
        prop_assert!(text.parse().ok().is_none_or(|size: DataSize| size.as_bits().is_finite()));
        prop_assert!(text.parse().ok().is_none_or(|time: Seconds| time.as_secs().is_finite()));
    }
}
