//! Where the windows of `--windows` go.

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

    let middle = |axis: usize| {
        monitors
            .first()
            .map_or(0, |m| m.corner[axis] + (m.size[axis].saturating_sub(size[axis]) / 2) as i32)
    };
    let (total, mut sum) = (shares.iter().sum::<f64>(), 0.0);
    let place = |(gpu, share): (usize, &f64)| {
        sum += share;
        let right = (sum / total * f64::from(size[0])).round() as u32;
        let area = Rect::new(left, 0, right - std::mem::replace(&mut left, right), size[1]);
        let place = Place { area, corner: [middle(0) + area.x as i32, middle(1)], monitor: None };
        if area.is_empty() {
            Err(format!("the share of GPU {gpu} is less than a column"))
        } else {
            Ok(place)
        }
    };
    shares.iter().enumerate().map(place).collect()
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
