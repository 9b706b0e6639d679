use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use quadriga::gpu::Gpus;
use quadriga_session::scene::BuiltIn;
use quadriga_session::{Event, Input, Options, Session};
use quadriga_testing::{LAVAPIPE, Picture};

pub const PAIR: [&str; 2] = [LAVAPIPE, LAVAPIPE];
pub const SIZE: [u32; 2] = [150, 100];
/// A red square at z = 0, from -1 to 1.
pub const SQUARE: &str =
    "v -1 -1 0 1 0 0\nv 1 -1 0 1 0 0\nv 1 1 0 1 0 0\nv -1 1 0 1 0 0\nf 1 2 3 4\n";

pub fn small() -> Options {
    let mut options = Options::default();
    options.size = SIZE;
    options
}

/// A session with a model that looks different from every side.
pub fn with_scan(gpus: &Gpus, options: Options) -> Session {
    let mut session = Session::with_gpus(gpus, options).unwrap();
    session.load(&Input::built_in(BuiltIn::Scan, 0.005)).unwrap();
    session
}

pub fn write(folder: &Path, name: &str, content: impl AsRef<[u8]>) -> PathBuf {
    let path = folder.join(name);
    std::fs::write(&path, content).unwrap();
    path
}

pub fn pixels_of(picture: quadriga_session::Result<quadriga_session::Picture>) -> Picture {
    let picture = picture.unwrap();
    Picture::new(picture.size(), picture.pixels())
}

pub fn read_picture(path: impl AsRef<Path>) -> Picture {
    let image = image::open(path).unwrap().into_rgba8();
    Picture::new(image.dimensions().into(), &image)
}

pub fn is_red([red, green, blue, _]: [u8; 4]) -> bool {
    red > 100 && green < red / 2 && blue < red / 2
}

/// Keeps a session's events.
pub struct Events(Arc<Mutex<Vec<Event>>>);

impl Events {
    pub fn of(session: &mut Session) -> Self {
        let events = Arc::new(Mutex::new(Vec::new()));
        let shared = events.clone();
        session.on_event(move |event| shared.lock().unwrap().push(event));
        Self(events)
    }

    pub fn take(&self) -> Vec<Event> {
        std::mem::take(&mut self.0.lock().unwrap())
    }
}
