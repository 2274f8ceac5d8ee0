//! Reads speed limits and durations.

use std::num::NonZeroU32;

use super::tables::{NAMED_SPEEDS, SPEED_UNITS};

/// The km/h of a `maxspeed`. Of a list such as `50;30`, it is the lowest.
pub fn speed_limit(text: &str) -> Option<f64> {
    text.split([';', '|']).filter_map(|part| one_limit(part.trim())).reduce(f64::min)
}

/// The km/h of a country's rule, such as `DE:urban`. Its keys also hold notes, such as `survey`.
pub fn implied_limit(text: &str) -> Option<f64> {
    let has_country = matches!(text.as_bytes(), [b'A'..=b'Z', b'A'..=b'Z', b':' | b'-', ..]);
    has_country.then(|| speed_limit(text))?
}

fn one_limit(text: &str) -> Option<f64> {
    let named = |name: &str| {
        NAMED_SPEEDS.iter().find(|row| row.1.contains(&name)).map(|row| f64::from(row.0))
    };
    with_unit(text).or_else(|| named(text)).or_else(|| {
        // `FR:urban`, `DE:zone30` or `DE:zone:30`. British zones are in miles per hour.
        let last = text.rsplit_once(':')?.1;
        let unit = if text.starts_with("GB:") || text.starts_with("UK:") { "mph" } else { "" };
        named(last).or_else(|| with_unit(&format!("{}{unit}", last.trim_start_matches("zone"))))
    })
}

fn with_unit(text: &str) -> Option<f64> {
    let digits = text.bytes().take_while(|byte| byte.is_ascii_digit() || *byte == b'.').count();
    let (number, unit) = text.split_at(digits);
    let factor = SPEED_UNITS.iter().find(|row| row.0.eq_ignore_ascii_case(unit.trim()))?.1;
    // Anything outside this range is a slip.
    Some(number.parse::<f64>().ok()? * factor).filter(|kmh| (1.0..=300.0).contains(kmh))
}

/// The seconds of a `duration`: `mm`, `h:mm`, `h:mm:ss`, or ISO 8601's `P1DT2H30M`.
pub fn duration(text: &str) -> Option<NonZeroU32> {
    let number = |part: &str| part.parse::<f64>().ok().filter(|value| (0.0..1e6).contains(value));
    let mut seconds = 0.0;
    if let Some(period) = text.strip_prefix('P') {
        let (days, time) = period.split_once('T').unwrap_or((period, ""));
        let day_units: &[_] = &[('W', 604_800.0), ('D', 86_400.0)];
        for (mut rest, units) in
            [(days, day_units), (time, &[('H', 3600.0), ('M', 60.0), ('S', 1.0)])]
        {
            for &(letter, unit) in units {
                if let Some((count, after)) = rest.split_once(letter) {
                    seconds += number(count)? * unit;
                    rest = after;
                }
            }
            if !rest.is_empty() {
                return None;
            }
        }
    } else {
        let units: &[f64] = if text.contains(':') { &[3600.0, 60.0, 1.0] } else { &[60.0] };
        for (place, part) in text.split(':').enumerate() {
            seconds += number(part)? * units.get(place)?;
        }
    }
    NonZeroU32::new(seconds.round() as u32)
}
