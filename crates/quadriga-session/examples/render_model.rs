//! Turns `model.glb` into `model.png`, on all of the machine's GPUs.

use quadriga_session::{Input, Options, Result, Session};

fn main() -> Result<()> {
    let mut session = Session::new(Options::default())?;
    session.load(&Input::files(["model.glb"]))?;
    session.resize(1920, 1080)?;
    let view = session.view()?;
    session.save(&view, "model.png")
}
