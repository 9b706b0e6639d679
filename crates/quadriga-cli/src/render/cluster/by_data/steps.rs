//! What this rank's GPUs draw of each frame.

use std::collections::{HashMap, VecDeque};

use anyhow::{Context, Result};
use quadriga::Team;
use quadriga_render::share::{ShareRenderer, Sheet, Step};

use crate::report::Report;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Layer {
    Opaque,
    Blended,
}

/// The steps that this rank's GPUs are at, by frame. One that a lost GPU drops is drawn again.
pub struct Steps {
    pub team: Team<ShareRenderer>,
    underway: VecDeque<((u64, Layer), Step)>,
    finished: HashMap<(u64, Layer), Sheet>,
    pub report: Report,
}

impl Steps {
    pub fn new(team: Team<ShareRenderer>, report: Report) -> Self {
        Self { team, underway: VecDeque::new(), finished: HashMap::new(), report }
    }

    pub fn submit(&mut self, key: (u64, Layer), step: Step) -> Result<()> {
        self.team.submit_with(&step, |_, _| Ok(()))?;
        self.underway.push_back((key, step));
        Ok(())
    }

    pub fn take(&mut self, wanted: (u64, Layer)) -> Result<Sheet> {
        loop {
            if let Some(sheet) = self.finished.remove(&wanted) {
                return Ok(sheet);
            }
            let next = self.team.next_frame()?.zip(self.underway.pop_front());
            let (mut frame, (key, step)) = next.context("a step was never started")?;
            match self.team.renderer().take(&mut frame) {
                Some(sheet) => {
                    self.report.add_work(&frame);
                    self.finished.insert(key, sheet);
                }
                None => self.submit(key, step)?,
            }
        }
    }
}
