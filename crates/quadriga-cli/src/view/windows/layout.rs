//! Where the windows of `--windows` go on the desktop.

use std::collections::BTreeSet;

use anyhow::{Result, bail};
use quadriga::Plan;
use quadriga::gpu::Rect;

/// A monitor's rectangle on the desktop, in pixels.
#[derive(Clone, Copy, PartialEq)]
pub struct Monitor {
    /// Its upper left corner.
    pub position: [i32; 2],
    pub size: [u32; 2],
}

/// Where one window goes.
#[derive(Debug, PartialEq)]
pub struct Placement {
    /// The window's part of the picture.
    pub area: Rect,
    /// Its upper left corner on the desktop.
    pub position: [i32; 2],
    /// The index of the monitor that it fills, if it has one to itself.
    pub monitor: Option<usize>,
}

/// Places a window for each share. Each fills a monitor, if that many of one height stand in a row.
/// Otherwise they are columns of a picture of `size`, in the middle of the first monitor.
pub fn for_shares(monitors: &[Monitor], shares: &[f64], size: [u32; 2]) -> Result<Vec<Placement>> {
    if let Some(placements) = fill_row_of_monitors(monitors, shares.len()) {
        return Ok(placements);
    }
    let total: f64 = shares.iter().sum();
    let mut placements = Vec::new();
    let mut shares_so_far = 0.0;
    let mut left = 0;
    for (gpu, share) in shares.iter().enumerate() {
        shares_so_far += share;
        let right = (shares_so_far / total * f64::from(size[0])).round() as u32;
        let area = Rect::new(left, 0, right - left, size[1]);
        if area.is_empty() {
            bail!("the share of GPU {gpu} is less than a column");
        }
        placements.push(centred(monitors, size, area));
        left = right;
    }
    Ok(placements)
}

/// Places a window for each of the plan's views. Each fills a monitor, if the monitors are of one
/// size and stand as the views do. Otherwise they form a picture of `size`, in the middle of the
/// first monitor.
pub fn for_views(monitors: &[Monitor], plan: &Plan, size: [u32; 2]) -> Result<Vec<Placement>> {
    if let Some(placements) = fill_grid_of_monitors(monitors, plan) {
        return Ok(placements);
    }
    let areas = plan.views(size);
    if areas.iter().any(|area| area.is_empty()) {
        bail!("a view is less than a pixel");
    }
    Ok(areas.into_iter().map(|area| centred(monitors, size, area)).collect())
}

/// For each of so many views, the GPU that these shares most often give it to. That is the GPU in
/// whose share the middle of the view lies.
pub fn gpus_of_views(shares: &[f64], view_count: usize) -> Vec<usize> {
    let total: f64 = shares.iter().sum();
    let gpu_of = |view: usize| {
        let mut remainder = (view as f64 + 0.5) / view_count as f64 * total;
        for (gpu, share) in shares.iter().enumerate() {
            remainder -= share;
            if remainder <= 0.0 {
                return gpu;
            }
        }
        0
    };
    (0..view_count).map(gpu_of).collect()
}

/// Fills the leftmost `count` monitors, if they are of one height and do not overlap.
fn fill_row_of_monitors(monitors: &[Monitor], count: usize) -> Option<Vec<Placement>> {
    let mut row: Vec<usize> = (0..monitors.len()).collect();
    row.sort_by_key(|&index| monitors[index].position[0]);
    let row = row.get(..count)?;
    let are_side_by_side = |pair: &[usize]| {
        let left = monitors[pair[0]];
        let right = monitors[pair[1]];
        let left_end = left.position[0].saturating_add_unsigned(left.size[0]);
        left.size[1] == right.size[1] && left_end <= right.position[0]
    };
    if !row.windows(2).all(are_side_by_side) {
        return None;
    }
    let mut placements = Vec::new();
    let mut left = 0;
    for &index in row {
        let Monitor { position, size: [width, height] } = monitors[index];
        let area = Rect::new(left, 0, width, height);
        placements.push(Placement { area, position, monitor: Some(index) });
        left += width;
    }
    Some(placements)
}

/// Fills a monitor with each view, if the monitors are of one size and form the views' grid.
fn fill_grid_of_monitors(monitors: &[Monitor], plan: &Plan) -> Option<Vec<Placement>> {
    let distinct_edges = |axis: usize| {
        Vec::from_iter(BTreeSet::from_iter(monitors.iter().map(|monitor| monitor.position[axis])))
    };
    let lefts = distinct_edges(0);
    let tops = distinct_edges(1);
    let eyes = if plan.stereo { 2 } else { 1 };
    let columns = plan.wall[0] * eyes;
    let rows = plan.wall[1];
    let size @ [width, height] = monitors.first()?.size;
    if lefts.len() != columns as usize || tops.len() != rows as usize || size.contains(&0) {
        return None;
    }
    let place = |area: Rect| {
        let position = [lefts[(area.x / width) as usize], tops[(area.y / height) as usize]];
        let index = monitors.iter().position(|&monitor| monitor == Monitor { position, size })?;
        Some(Placement { area, position, monitor: Some(index) })
    };
    plan.views([width * columns, height * rows]).into_iter().map(place).collect()
}

/// Places `area` of a picture of `size`, which lies in the middle of the first monitor.
fn centred(monitors: &[Monitor], size: [u32; 2], area: Rect) -> Placement {
    let picture_edge = |axis: usize| match monitors.first() {
        Some(first) => {
            first.position[axis] + (first.size[axis].saturating_sub(size[axis]) / 2) as i32
        }
        None => 0,
    };
    let position = [picture_edge(0) + area.x as i32, picture_edge(1) + area.y as i32];
    Placement { area, position, monitor: None }
}

#[cfg(test)]
mod tests {
    use super::*;

    const LEFT: Monitor = Monitor { position: [-1280, 0], size: [1280, 1080] };
    const MAIN: Monitor = Monitor { position: [0, 0], size: [1920, 1080] };

    #[test]
    fn monitors_in_a_row_get_a_window_each() {
        let expected = [
            Placement { area: Rect::new(0, 0, 1280, 1080), position: [-1280, 0], monitor: Some(1) },
            Placement { area: Rect::new(1280, 0, 1920, 1080), position: [0, 0], monitor: Some(0) },
        ];
        assert_eq!(for_shares(&[MAIN, LEFT], &[1.0, 1.0], [800, 600]).unwrap(), expected);
    }

    #[test]
    fn a_wall_takes_monitors_that_stand_as_its_displays_do() {
        let mut plan = Plan::default();
        plan.wall = [1, 2];
        let above = Monitor { position: [0, -1080], ..MAIN };
        let expected = [
            Placement { area: Rect::new(0, 0, 1920, 1080), position: [0, -1080], monitor: Some(1) },
            Placement { area: Rect::new(0, 1080, 1920, 1080), position: [0, 0], monitor: Some(0) },
        ];
        assert_eq!(for_views(&[MAIN, above], &plan, [800, 600]).unwrap(), expected);
        let lower =
            Placement { area: Rect::new(0, 300, 800, 300), position: [560, 540], monitor: None };
        assert_eq!(for_views(&[MAIN, LEFT], &plan, [800, 600]).unwrap()[1], lower);
        assert_eq!(gpus_of_views(&[3.0, 0.0, 1.0], 4), [0, 0, 0, 2]);
    }

    #[test]
    fn otherwise_the_windows_stand_edge_to_edge() {
        let expected = [
            Placement { area: Rect::new(0, 0, 600, 600), position: [560, 240], monitor: None },
            Placement { area: Rect::new(600, 0, 200, 600), position: [1160, 240], monitor: None },
        ];
        for monitors in [&[MAIN][..], &[MAIN, MAIN]] {
            assert_eq!(for_shares(monitors, &[3.0, 1.0], [800, 600]).unwrap(), expected);
        }
        assert!(
            for_shares(&[MAIN], &[1.0, 0.0], [800, 600]).unwrap_err().to_string().contains("GPU 1")
        );
    }
}
