//! Parsers for the values of options.

use clap::ValueEnum;
use glam::DVec3;

type Parsed<T> = Result<T, String>;

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum Switch {
    On,
    Off,
}

pub fn number(text: &str) -> Parsed<f64> {
    let value = text.trim().parse().ok().filter(|value: &f64| value.is_finite());
    value.ok_or_else(|| format!("`{text}` is not a number"))
}

pub fn positive(text: &str) -> Parsed<f64> {
    Some(number(text)?).filter(|&value| value > 0.0).ok_or_else(|| "it must be above 0".into())
}

pub fn share(text: &str) -> Parsed<f64> {
    let value = number(text.trim().trim_end_matches('%'))?;
    if value < 0.0 { Err("a share cannot be negative".into()) } else { Ok(value) }
}

pub fn view_angle(text: &str) -> Parsed<f64> {
    Some(positive(text)?)
        .filter(|&angle| angle < 180.0)
        .ok_or_else(|| "it must be below 180".into())
}

pub fn vector(text: &str) -> Parsed<DVec3> {
    match *text.split(',').map(number).collect::<Parsed<Vec<f64>>>()? {
        [x, y, z] => Ok(DVec3::new(x, y, z)),
        _ => Err("give three numbers with commas between them, such as 0,1,0.5".into()),
    }
}

pub fn color(text: &str) -> Parsed<[f32; 3]> {
    let parts = vector(text)?.as_vec3().to_array();
    let in_range = parts.iter().all(|part| (0.0..=1.0).contains(part));
    in_range.then_some(parts).ok_or_else(|| "red, green and blue each go from 0 to 1".into())
}

pub fn axis(text: &str) -> Parsed<DVec3> {
    let (sign, name) = match text.strip_prefix('-') {
        Some(name) => (-1.0, name),
        None => (1.0, text.strip_prefix('+').unwrap_or(text)),
    };
    let index = ["x", "y", "z"].iter().position(|axis| axis.eq_ignore_ascii_case(name));
    index
        .map(|index| DVec3::AXES[index] * sign)
        .ok_or_else(|| "give +X, -X, +Y, -Y, +Z or -Z".into())
}

pub fn resolution(text: &str) -> Parsed<[u32; 2]> {
    let sides = text.split(['x', 'X', '×', ',']).map(|side| side.trim().parse::<u32>().ok());
    match sides.collect::<Option<Vec<u32>>>().as_deref() {
        Some([0, _] | [_, 0]) => {
            Err("the width and the height must each be at least 1 pixel".into())
        }
        Some(&[width, height]) => Ok([width, height]),
        _ => Err("give a width and a height in pixels, such as 1920x1080".into()),
    }
}

pub fn wall(text: &str) -> Parsed<[u32; 2]> {
    const MOST: u32 = quadriga::Plan::MAX_WALL_SIDE;
    let wall = resolution(text).ok().filter(|wall| wall.iter().all(|&side| side <= MOST));
    wall.ok_or_else(|| format!("give columns and rows of displays, each from 1 to {MOST}, as 3x2"))
}

/// One resolution, or several as `1024x768,1920x1080`.
#[derive(Clone)]
pub struct Resolutions(pub Vec<[u32; 2]>);

pub fn resolutions(text: &str) -> Parsed<Resolutions> {
    let several = text.contains(['x', 'X', '×']);
    text.split(|c| several && c == ',').map(resolution).collect::<Parsed<_>>().map(Resolutions)
}

pub fn bytes(text: &str) -> Parsed<u64> {
    const FORM: &str = "give a size with its unit, such as 512MiB, 1.5GiB or 800MB";
    let (amount, unit) = text.trim().split_at(text.trim().find(char::is_alphabetic).ok_or(FORM)?);
    let unit = unit.to_ascii_lowercase();
    let power =
        ["b", "k", "m", "g", "t"].iter().position(|&it| unit.starts_with(it)).ok_or(FORM)?;
    let base: f64 = match &unit[1..] {
        "" => 1024.0,
        "ib" if power > 0 => 1024.0,
        "b" if power > 0 => 1000.0,
        _ => return Err(FORM.into()),
    };
    let bytes = positive(amount.trim()).map_err(|_| FORM)? * base.powi(power as i32);
    Some(bytes as u64).filter(|&bytes| bytes >= 1 << 20).ok_or("a GPU needs at least 1MiB".into())
}

pub fn stops(text: &str) -> Parsed<f32> {
    Some(number(text)? as f32)
        .filter(|stops| stops.abs() <= 40.0)
        .ok_or("give from -40 to 40 stops".into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_need_a_unit_and_tell_binary_from_decimal() {
        for (text, size) in [("512MiB", 512 << 20), ("1.5 g", 3 << 29), ("800mb", 800_000_000)] {
            assert_eq!(bytes(text), Ok(size));
        }
        for text in ["512", "MiB", "-1GiB", "1GiBs", "1é", "3bb", "1,5GiB", "4KiB", "inf G"] {
            assert!(bytes(text).is_err(), "{text}");
        }
    }

    #[test]
    fn resolutions_are_spelled_in_several_ways() {
        assert_eq!(
            ["333x211", "333,211", "333 X 211"].map(resolution),
            [const { Ok([333, 211]) }; 3]
        );
        assert_eq!(resolutions("1x2,3x4").unwrap().0, [[1, 2], [3, 4]]);
        assert_eq!(resolutions("1,2").unwrap().0, [[1, 2]]);
        assert!(
            ["0x5", "5", "1x2x3", "-1x2", "1e9x1", ""].iter().all(|text| resolution(text).is_err())
        );
    }

    #[test]
    fn numbers_are_finite_and_in_range() {
        assert_eq!(vector("-1, .5,2e1"), Ok(DVec3::new(-1.0, 0.5, 20.0)));
        assert!(vector("1,2").is_err() && vector("1,nan,2").is_err() && color("0,128,0").is_err());
        assert_eq!(["-z", "+Y", "x"].map(axis), [DVec3::NEG_Z, DVec3::Y, DVec3::X].map(Ok));
    }
}
