//! An X display of the test's own, with a viewer on it.

use std::fs::File;
use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use quadriga_testing::Picture;

use crate::support::*;

/// How long a test waits for anything before it fails.
const TIMEOUT: Duration = Duration::from_secs(90);
const POLL_INTERVAL: Duration = Duration::from_millis(30);

// An X window dump has a header of big-endian words, a colour table, and rows of BGRX pixels.
const HEADER_BYTES_WORD: usize = 0;
const BYTES_PER_ROW_WORD: usize = 12;
const COLOR_COUNT_WORD: usize = 19;
const BYTES_PER_COLOR: u32 = 12;
const BYTES_PER_PIXEL: u32 = 4;

/// Whether a pixel has about the colour in which the overlay shows an error.
pub fn is_error_text([red, green, blue, _]: [u8; 4]) -> bool {
    red > 200 && green > 100 && red > blue.saturating_add(80)
}

/// A child process that is killed on drop, so that a failed test leaves none behind.
struct Process(Child);

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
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
        let mut server = Process(server.expect("`make test` installs Xvfb"));
        let mut number = String::new();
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
        let dump = std::fs::read(self.folder.path("Xvfb_screen0")).unwrap();
        let word = |nth: usize| u32::from_be_bytes(dump[nth * 4..][..4].try_into().unwrap());
        let first_row = word(HEADER_BYTES_WORD) + word(COLOR_COUNT_WORD) * BYTES_PER_COLOR;
        let pixel = |index: u32| {
            let x = left + index % size[0];
            let y = top + index / size[0];
            let offset = first_row + y * word(BYTES_PER_ROW_WORD) + x * BYTES_PER_PIXEL;
            let bgr = &dump[offset as usize..];
            [bgr[2], bgr[1], bgr[0], 255]
        };
        Picture { size, pixels: (0..size[0] * size[1]).map(pixel).collect() }
    }

    #[track_caller]
    pub fn until(&mut self, what: &str, holds: impl Fn(&Self) -> bool) {
        assert!(self.wait_for(holds), "waited in vain for {what}: {}", self.folder.read("stderr"));
    }

    /// Waits for the screen to show exactly this picture.
    #[track_caller]
    pub fn until_shown(&mut self, corner: [u32; 2], expected: &Picture, what: &str) {
        if !self.wait_for(|desktop| desktop.screen(corner, expected.size) == *expected) {
            self.screen(corner, expected.size).assert_same(expected, what);
        }
    }

    #[track_caller]
    fn wait_for(&mut self, holds: impl Fn(&Self) -> bool) -> bool {
        let start = Instant::now();
        while !holds(self) {
            assert!(
                self.viewer.0.try_wait().unwrap().is_none(),
                "it has quit: {}",
                self.folder.read("stderr")
            );
            if start.elapsed() > TIMEOUT {
                return false;
            }
            std::thread::sleep(POLL_INTERVAL);
        }
        true
    }

    pub fn exit_status(&mut self) -> Option<i32> {
        let start = Instant::now();
        while self.viewer.0.try_wait().unwrap().is_none() && start.elapsed() < TIMEOUT {
            std::thread::sleep(POLL_INTERVAL);
        }
        self.viewer.0.try_wait().unwrap()?.code()
    }

    #[track_caller]
    pub fn quit(mut self) {
        self.xdo("key ctrl+q");
        assert_eq!(self.exit_status(), Some(0), "{}", self.folder.read("stderr"));
    }
}
