//! Where the windows of `--windows` go.

use std::collections::BTreeSet;

use quadriga::Plan;
use quadriga::gpu::Rect;

/// A monitor's place on the desktop, in pixels.
#[derive(Clone, Copy)]
pub struct Monitor {
    pub corner: [i32; 2],
    pub size: [u32; 2],
}

#[derive(Debug, PartialEq)]
pub struct Place {
    /// The window's part of the picture.
    pub area: Rect,
    /// Its corner on the desktop.
    pub corner: [i32; 2],
    /// The monitor that it fills, if it has one to itself.
    pub monitor: Option<usize>,
}

/// A monitor for each share, if that many of one height stand in a row. Otherwise columns of
/// `size`, edge to edge in the middle of the first monitor.
pub fn places(monitors: &[Monitor], shares: &[f64], size: [u32; 2]) -> Result<Vec<Place>, String> {
    let mut row: Vec<(usize, &Monitor)> = monitors.iter().enumerate().collect();
    row.sort_by_key(|(_, monitor)| monitor.corner[0]);
    row.truncate(shares.len());
    let follows = |a: &Monitor, b: &Monitor| {
        a.size[1] == b.size[1] && a.corner[0].saturating_add_unsigned(a.size[0]) <= b.corner[0]
    };
    let mut left = 0;
    if row.len() == shares.len() && row.windows(2).all(|pair| follows(pair[0].1, pair[1].1)) {
        let place = |(index, &Monitor { corner, size }): (usize, &Monitor)| {
            left += size[0];
            Place {
                area: Rect::new(left - size[0], 0, size[0], size[1]),
                corner,
                monitor: Some(index),
            }
        };
        return Ok(row.into_iter().map(place).collect());
    }

    let (total, mut sum) = (shares.iter().sum::<f64>(), 0.0);
    let place = |(gpu, share): (usize, &f64)| {
        sum += share;
        let right = (sum / total * f64::from(size[0])).round() as u32;
        let area = Rect::new(left, 0, right - std::mem::replace(&mut left, right), size[1]);
        let place = Place { area, corner: centred(monitors, size, area), monitor: None };
        if area.is_empty() {
            Err(format!("the share of GPU {gpu} is less than a column"))
        } else {
            Ok(place)
        }
    };
    shares.iter().enumerate().map(place).collect()
}

/// Where `area` of a picture of this size lies when that is in the middle of the first monitor.
fn centred(monitors: &[Monitor], size: [u32; 2], area: Rect) -> [i32; 2] {
    let margin = |m: &Monitor, axis: usize| (m.size[axis].saturating_sub(size[axis]) / 2) as i32;
    let middle = |axis: usize| monitors.first().map_or(0, |m| m.corner[axis] + margin(m, axis));
    [middle(0) + area.x as i32, middle(1) + area.y as i32]
}

/// A monitor for each of the plan's views, if they are all of one size and stand as the views do.
/// Otherwise the views of `size`, edge to edge in the middle of the first monitor.
pub fn views(monitors: &[Monitor], plan: &Plan, size: [u32; 2]) -> Result<Vec<Place>, String> {
    let edges = |axis: usize| BTreeSet::from_iter(monitors.iter().map(|m| m.corner[axis]));
    let [lefts, tops] = [0, 1].map(|axis| Vec::from_iter(edges(axis)));
    let grid = [plan.wall[0] * (1 + u32::from(plan.stereo)), plan.wall[1]];
    let filled = monitors.first().and_then(|&Monitor { size: [width, height], .. }| {
        let place = |area: Rect| {
            let corner = [lefts[(area.x / width) as usize], tops[(area.y / height) as usize]];
            let is_its = |m: &Monitor| m.corner == corner && m.size == [width, height];
            Some(Place { area, corner, monitor: Some(monitors.iter().position(is_its)?) })
        };
        let matches = [lefts.len() as u32, tops.len() as u32] == grid && width.min(height) > 0;
        let areas = matches.then(|| plan.views([width * grid[0], height * grid[1]]))?;
        areas.into_iter().map(place).collect()
    });
    let place = |area: Rect| match area.is_empty() {
        true => Err("a view is less than a pixel".to_owned()),
        false => Ok(Place { area, corner: centred(monitors, size, area), monitor: None }),
    };
    filled.map_or_else(|| plan.views(size).into_iter().map(place).collect(), Ok)
}

/// For each of so many views, the GPU that these shares most often give it to.
pub fn owners(shares: &[f64], views: usize) -> Vec<usize> {
    let owner = |view: usize| {
        let mut left = (view as f64 + 0.5) / views as f64 * shares.iter().sum::<f64>();
        let passes = |share: &f64| {
            left -= share;
            left <= 0.0
        };
        shares.iter().position(passes).unwrap_or(0)
    };
    (0..views).map(owner).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    const LEFT: Monitor = Monitor { corner: [-1280, 0], size: [1280, 1080] };
    const MAIN: Monitor = Monitor { corner: [0, 0], size: [1920, 1080] };

    #[test]
    fn monitors_in_a_row_get_a_window_each() {
        let expected = [
            Place { area: Rect::new(0, 0, 1280, 1080), corner: [-1280, 0], monitor: Some(1) },
            Place { area: Rect::new(1280, 0, 1920, 1080), corner: [0, 0], monitor: Some(0) },
        ];
        assert_eq!(places(&[MAIN, LEFT], &[1.0, 1.0], [800, 600]).unwrap(), expected);
    }

    #[test]
    fn a_wall_takes_monitors_that_stand_as_its_displays_do() {
        let mut plan = Plan::default();
        plan.wall = [1, 2];
        let above = Monitor { corner: [0, -1080], ..MAIN };
        let expected = [
            Place { area: Rect::new(0, 0, 1920, 1080), corner: [0, -1080], monitor: Some(1) },
            Place { area: Rect::new(0, 1080, 1920, 1080), corner: [0, 0], monitor: Some(0) },
        ];
        assert_eq!(views(&[MAIN, above], &plan, [800, 600]).unwrap(), expected);
        let lower = Place { area: Rect::new(0, 300, 800, 300), corner: [560, 540], monitor: None };
        assert_eq!(views(&[MAIN, LEFT], &plan, [800, 600]).unwrap()[1], lower);
        assert_eq!(owners(&[3.0, 0.0, 1.0], 4), [0, 0, 0, 2]);
    }

    #[test]
    fn otherwise_the_windows_stand_edge_to_edge() {
        let expected = [
            Place { area: Rect::new(0, 0, 600, 600), corner: [560, 240], monitor: None },
            Place { area: Rect::new(600, 0, 200, 600), corner: [1160, 240], monitor: None },
        ];
        for monitors in [&[MAIN][..], &[MAIN, MAIN]] {
            assert_eq!(places(monitors, &[3.0, 1.0], [800, 600]).unwrap(), expected);
        }
        assert!(places(&[MAIN], &[1.0, 0.0], [800, 600]).unwrap_err().contains("GPU 1"));
    }
}
