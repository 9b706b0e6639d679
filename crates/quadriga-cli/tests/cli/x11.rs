//! A display of the test's own, with a viewer on it.

use std::fs::File;
use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use quadriga_testing::Picture;

use crate::support::*;

const PATIENCE: Duration = Duration::from_secs(90);

/// Killed when a test fails.
struct Process(Child);

impl Drop for Process {
    fn drop(&mut self) {
        let _ = (self.0.kill(), self.0.wait());
    }
}

pub struct Desktop<'a> {
    viewer: Process,
    _server: Process,
    folder: &'a Folder,
    display: String,
}

impl<'a> Desktop<'a> {
    /// Starts the program, with validation on, on an empty screen of 800×600.
    pub fn start(folder: &'a Folder, arguments: &str) -> Self {
        Self::run(folder, folder.command(&format!("{arguments} --validate")))
    }

    pub fn run(folder: &'a Folder, mut viewer: Command) -> Self {
        let mut server = Command::new("Xvfb");
        server.args(
            "-displayfd 1 -screen 0 800x600x24 -nolisten tcp -noreset -nocursor -fbdir".split(' '),
        );
        let server =
            server.arg(folder.path("")).stdout(Stdio::piped()).stderr(Stdio::null()).spawn();
        let (mut server, mut number) =
            (Process(server.expect("`make test` installs Xvfb")), String::new());
        BufReader::new(server.0.stdout.take().unwrap()).read_line(&mut number).unwrap();
        let display = format!(":{}", number.trim().parse::<u32>().expect("Xvfb names its display"));

        viewer
            .env("DISPLAY", &display)
            .env("WINIT_X11_SCALE_FACTOR", "1")
            .env_remove("WAYLAND_DISPLAY");
        let viewer =
            Process(viewer.stderr(File::create(folder.path("stderr")).unwrap()).spawn().unwrap());
        Self { viewer, _server: server, folder, display }
    }

    /// Runs xdotool with these arguments, split at spaces.
    pub fn xdo(&self, line: &str) -> String {
        let output =
            Command::new("xdotool").args(line.split(' ')).env("DISPLAY", &self.display).output();
        text(&output.expect("`make test` installs xdotool").stdout)
    }

    /// Waits for so many windows to show a model, gives the first the focus, and returns their ids.
    pub fn windows(&mut self, count: usize) -> Vec<String> {
        let found = |desktop: &Self| {
            desktop
                .xdo("search --onlyvisible --name ^Quadriga.+")
                .lines()
                .map(str::to_owned)
                .collect::<Vec<_>>()
        };
        self.until("the windows", |desktop| found(desktop).len() == count);
        let windows = found(self);
        self.xdo(&format!("windowfocus --sync {}", windows[0]));
        windows
    }

    /// The pixels of a rectangle of the screen.
    pub fn screen(&self, [left, top]: [u32; 2], size: [u32; 2]) -> Picture {
        // An X window dump: a header of big-endian words, a colour table, and rows of BGRX.
        let dump = std::fs::read(self.folder.path("Xvfb_screen0")).unwrap();
        let word = |nth: usize| u32::from_be_bytes(dump[nth * 4..][..4].try_into().unwrap());
        let pixel = |at: u32| {
            let offset = word(0)
                + word(19) * 12
                + (top + at / size[0]) * word(12)
                + (left + at % size[0]) * 4;
            let bgr = &dump[offset as usize..];
            [bgr[2], bgr[1], bgr[0], 255]
        };
        Picture { size, pixels: (0..size[0] * size[1]).map(pixel).collect() }
    }

    #[track_caller]
    pub fn until(&mut self, what: &str, holds: impl Fn(&Self) -> bool) {
        assert!(
            self.comes_true(holds),
            "waited in vain for {what}: {}",
            self.folder.read("stderr")
        );
    }

    /// Waits for the screen to show exactly this picture.
    #[track_caller]
    pub fn until_shown(&mut self, corner: [u32; 2], expected: &Picture, what: &str) {
        if !self.comes_true(|desktop| desktop.screen(corner, expected.size) == *expected) {
            self.screen(corner, expected.size).assert_same(expected, what);
        }
    }

    #[track_caller]
    fn comes_true(&mut self, holds: impl Fn(&Self) -> bool) -> bool {
        let start = Instant::now();
        while !holds(self) {
            assert!(
                self.viewer.0.try_wait().unwrap().is_none(),
                "it has quit: {}",
                self.folder.read("stderr")
            );
            if start.elapsed() > PATIENCE {
                return false;
            }
            std::thread::sleep(Duration::from_millis(30));
        }
        true
    }

    pub fn exit_status(&mut self) -> Option<i32> {
        let start = Instant::now();
        while self.viewer.0.try_wait().unwrap().is_none() && start.elapsed() < PATIENCE {
            std::thread::sleep(Duration::from_millis(30));
        }
        self.viewer.0.try_wait().unwrap()?.code()
    }

    #[track_caller]
    pub fn quit(mut self) {
        self.xdo("key ctrl+q");
        assert_eq!(self.exit_status(), Some(0), "{}", self.folder.read("stderr"));
    }
}
