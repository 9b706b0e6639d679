//! `quadriga render` on one machine.

use std::time::Instant;

use anyhow::Result;
use quadriga_session::Session;
use quadriga_session::internal::{MAIN_THREAD, Outputs, Slice};

use super::RenderArgs;
use crate::{console, output, signals};

pub fn run(args: &RenderArgs) -> Result<()> {
    let outputs = args.outputs(&args.check()?);
    outputs.check(&args.session.named_files())?;

    let start = Instant::now();
    let open = args.session.gpus.open(args.purpose())?;
    let mut session = open.session(args.options(&open.gpus)?)?;
    session.add_to_trace(Slice::since(start, MAIN_THREAD, "open GPUs", None));
    render(args, session, &outputs)?;
    open.close()
}

fn render(args: &RenderArgs, mut session: Session, outputs: &Outputs) -> Result<()> {
    if session.plan().properties().needs_samples && session.plan().samples == 1 {
        console::note("with one sample per pixel the GPUs take turns; see --samples");
    }
    args.session.load(&mut session, outputs)?;
    let path = args.session.view_path(&session, args.orbit)?;
    args.session.plan.note_idle_offloads(&session.tasks(&path.first)?);

    signals::listen();
    let report = session.save_sequence(&args.output, args.frames, |frame| path.at(frame as f64))?;
    if let Some(file) = &args.report {
        output::write_json(file, &report)?;
    }
    if let Some(file) = &args.trace {
        session.save_trace(file)?;
    }
    Ok(())
}
