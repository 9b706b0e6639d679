//! What this rank's GPUs draw of each frame.

use std::collections::{HashMap, VecDeque};

use anyhow::{Context, Result};
use quadriga::Team;
use quadriga_render::share::{ShareRenderer, Sheet, Step};
use quadriga_session::internal::FrameLog;

/// Which step of which frame, by that frame's number.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum StepKey {
    Opaque(u64),
    Blended(u64),
}

/// The steps that this rank's GPUs have been given. One that a lost GPU drops is drawn again.
pub struct Steps {
    pub team: Team<ShareRenderer>,
    in_flight: VecDeque<(StepKey, Step)>,
    finished: HashMap<StepKey, Sheet>,
    pub log: FrameLog,
}

impl Steps {
    pub fn new(team: Team<ShareRenderer>, log: FrameLog) -> Self {
        Self { team, in_flight: VecDeque::new(), finished: HashMap::new(), log }
    }

    pub fn submit(&mut self, key: StepKey, step: Step) -> Result<()> {
        self.team.submit_with(&step, |_, _| Ok(()))?;
        self.in_flight.push_back((key, step));
        Ok(())
    }

    pub fn take(&mut self, wanted: StepKey) -> Result<Sheet> {
        loop {
            if let Some(sheet) = self.finished.remove(&wanted) {
                return Ok(sheet);
            }
            let next = self.team.next_frame()?.zip(self.in_flight.pop_front());
            let (mut frame, (key, step)) = next.context("a step was never started")?;
            match self.team.renderer().take(&mut frame) {
                Some(sheet) => {
                    self.log.add_work(&frame);
                    self.finished.insert(key, sheet);
                }
                None => self.submit(key, step)?,
            }
        }
    }
}
