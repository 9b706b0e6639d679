//! Lost GPUs, signals and full disks.

use crate::support::*;

const ORBIT: &str = "square.obj -r 40x30 --frames 6 --orbit 10 --gpus llvmpipe,llvmpipe";

#[test]
fn losing_either_gpu_gives_one_warning_and_every_frame() {
    let folder = Folder::new();
    folder.run(&format!("render {ORBIT} -o right%d.png"));
    for (strategy, lost) in [("sort-last", 0), ("alternate", 1), ("single", 1)] {
        let options = format!("-s {strategy} --inject-loss {lost}@3 --report r.json --validate");
        let said = text(&folder.run(&format!("render {ORBIT} {options} -o f%d.png")).stderr);
        assert!(said.lines().count() == 1 && said.starts_with(&format!("warning: GPU {lost} ")));
        for frame in 0..6 {
            let expected = folder.picture(&format!("right{frame}.png"));
            folder.picture(&format!("f{frame}.png")).assert_same(&expected, &options);
        }
        let report = folder.json("r.json");
        let [gone, left] = [lost, 1 - lost].map(|gpu| &report["gpus"][gpu]);
        assert!(gone["lost"] == true && gone["share"] == 0.0, "{report}");
        assert!(left["lost"] == false && left["share"] == 1.0 && report["frames"] == 6, "{report}");
    }
}

#[test]
fn with_no_gpu_left_it_fails_and_keeps_the_finished_frames() {
    for tiles in ["", "--tile-size 64"] {
        let folder = Folder::new();
        let line = format!("render {ORBIT} {tiles} --inject-loss 1@1,0@3 -o f%d.png");
        let output = folder.command(&line).output().unwrap();
        let said = text(&output.stderr);
        assert_eq!(output.status.code(), Some(1));
        assert!(said.lines().count() == 2 && said.ends_with("no GPU is left\n"), "{said}");
        assert_eq!(folder.names(), ["f0.png", "f1.png", "f2.png", "square.obj"]);
        assert_eq!(folder.picture("f2.png").size, [40, 30]);
    }
}

#[cfg(target_os = "linux")]
mod linux {
    use std::os::unix::process::ExitStatusExt;
    use std::process::Command;
    use std::time::Duration;

    use super::*;

    #[test]
    fn a_signal_ends_it_in_the_middle_of_a_file_and_leaves_the_old_one() {
        for (signal, name) in [(2, "a.png"), (15, "a.jpg")] {
            let folder = Folder::new();
            folder.write(name, "old");
            let line = format!("render square.obj -r 4000x60000 --tile-size 256 -o {name}");
            let mut program = folder.command(&line).spawn().unwrap();
            let files = format!("/proc/{}/fd", program.id());
            let is_writing = || {
                let mut open = std::fs::read_dir(&files).unwrap().flatten().map(|it| it.path());
                open.any(|file| {
                    file.read_link().is_ok_and(|target| target.starts_with(folder.path("")))
                        && file.metadata().is_ok_and(|it| it.is_file() && it.len() > 1000)
                })
            };
            while !is_writing() {
                assert!(program.try_wait().unwrap().is_none());
                std::thread::sleep(Duration::from_millis(5));
            }
            succeed(Command::new("sh").arg("-c").arg(format!("kill -{signal} {}", program.id())));
            assert_eq!(program.wait().unwrap().signal(), Some(signal));
            assert_eq!(folder.names(), [name, "square.obj"]);
            assert_eq!(folder.read(name), "old");
        }
    }

    /// A limit on the size of files fails a write half way, as a full disk does.
    #[test]
    fn a_write_that_fails_half_way_leaves_no_file() {
        let folder = Folder::new();
        for options in ["-o a.png", "--tile-size 256 -o a.png", "--tile-size 256 -o a.jpg"] {
            let program = folder.command(&format!("render square.obj -r 600x600 {options}"));
            let mut limited = Command::new("sh");
            limited.args(["-c", "trap '' XFSZ; ulimit -f 2; exec \"$@\"", "sh"]);
            limited.arg(program.get_program()).args(program.get_args());
            let output = limited.current_dir(folder.path("")).output().unwrap();
            assert_eq!(output.status.code(), Some(1));
            let said = text(&output.stderr);
            assert!(said.contains("cannot write a.") && said.contains("too large"), "{said}");
            assert_eq!(folder.names(), ["square.obj"]);
        }
    }
}
