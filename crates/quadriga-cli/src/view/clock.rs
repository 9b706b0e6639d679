use std::time::Instant;

/// A slower frame slows the scene down.
const LONGEST_STEP: f64 = 0.5;

/// The time of a scene that moves. Each frame's is fixed a frame early, so that a simulation on
/// another GPU can work ahead.
#[derive(Default)]
pub struct Clock {
    pub time: f64,
    /// To the frame after.
    pub step: f64,
    pub is_running: bool,
    last_tick: Option<Instant>,
}

impl Clock {
    /// Moves on to the next frame, once one has been started.
    pub fn tick(&mut self) {
        let last = std::mem::replace(&mut self.last_tick, self.is_running.then(Instant::now));
        if self.is_running {
            self.time += self.step;
            self.step =
                last.map_or(1.0 / 60.0, |last| last.elapsed().as_secs_f64().min(LONGEST_STEP));
        }
    }
}
