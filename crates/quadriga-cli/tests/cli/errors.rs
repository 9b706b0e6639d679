//! Each fault gives one message that names its cause, the right status, and no file.

use crate::support::*;

#[test]
fn without_a_driver_it_says_what_to_install_and_info_still_works() {
    let folder = Folder::new();
    let without_driver = |line| {
        let mut command = folder.command(line);
        command.envs(
            ["VK_ICD_FILENAMES", "VK_DRIVER_FILES"].map(|name| (name, folder.path("none.json"))),
        );
        command
    };
    for line in ["render -o a.png", "devices", "bench"] {
        assert_refused(&folder, &mut without_driver(line), 1, &["no Vulkan driver", "install"]);
    }
    succeed(&mut without_driver("info square.obj"));
}

#[test]
fn bad_input_and_missing_gpus_exit_with_1() {
    let folder = Folder::new();
    folder.write("broken.obj", "v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 9\n");
    folder.write("taken.png/file", "");
    for (options, words) in [
        ("--gpus voodoo -o a.png", &["voodoo", "llvmpipe"][..]),
        ("-c 31 -o a.png", &["31 GPUs", "--simulate-mgpu"]),
        ("--gpus llvmpipe -c 2 -o a.png", &["2 GPUs", "--simulate-mgpu"]),
        ("missing.obj -o a.png", &["missing.obj"]),
        ("square.obj broken.obj -o a.png --report r.json", &["broken.obj", "line 4"]),
        ("square.obj -d -o a.png", &["square.obj is not a folder"]),
        ("square.obj -o nowhere/a.png", &["nowhere", "create it"]),
        ("square.obj -o taken.png", &["it is a folder"]),
        ("square.obj -o a.png --report nowhere/r.json", &["nowhere"]),
        ("square.obj -r 2000000x10 -o a.png", &["2000000×10", "each side"]),
    ] {
        assert_refused(&folder, &mut folder.command(&format!("render {options}")), 1, words);
    }
}

#[test]
fn bad_usage_exits_with_2() {
    let folder = Folder::new();
    for (options, word) in [
        ("-r 0x100", "at least 1 pixel"),
        ("-s views", "--stereo or --wall"),
        ("--wall 0x2", "columns and rows"),
        ("--eye-separation 1", "--stereo"),
        ("--inject-loss 1", "such as 1@30"),
        ("--gpus llvmpipe --inject-loss 1@0", "the last GPU is 0"),
        ("--inject-loss 0@1", "the last frame is 0"),
        ("-s sort-middle", "sort-last"),
        ("--frames 0", "--frames"),
        ("--scene teapot", "demo"),
        ("--scene scan square.obj", "cannot be used with"),
        ("--scale 1e9", "scale"),
        ("--gpus llvmpipe,llvmpipe --shares 1,2,3", "one share for each of the 2"),
        ("--gpus llvmpipe,llvmpipe --shares 0,0", "not all zero"),
        ("square.obj --camera-position 0,0,0", "focal point"),
        ("square.obj --camera-position 0,5,0 --camera-view-up 0,1,0", "view-up"),
        ("square.obj --camera-index 0", "no camera 0"),
        ("--background-color 255,0,0", "0 to 1"),
        ("--report a.png", "two outputs"),
        ("--report square.obj", "a model's name"),
        ("--trace avatar.VRM", "a model's name"),
    ] {
        assert_refused(
            &folder,
            &mut folder.command(&format!("render -o a.png {options}")),
            2,
            &[word],
        );
    }
    assert_refused(&folder, &mut folder.command("render -o a.gif"), 2, &[".png"]);
    assert_refused(
        &folder,
        &mut folder.command("render --no-background -o a.jpg"),
        2,
        &["transparent"],
    );
}

#[test]
fn a_failed_run_keeps_the_old_picture() {
    let folder = Folder::new();
    folder.write("a.png", "old");
    assert_refused(
        &folder,
        &mut folder.command("render missing.obj -o a.png"),
        1,
        &["missing.obj"],
    );
    assert_eq!(folder.read("a.png"), "old");
}

#[test]
fn a_frame_that_cannot_be_written_ends_a_sequence_and_keeps_those_before_it() {
    let folder = Folder::new();
    folder.write("f2.png/file", "");
    let output =
        folder.command("render square.obj -r 8x8 --frames 1000000 -o f%d.png").output().unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert!(text(&output.stderr).contains("cannot write f2.png"));
    assert_eq!(folder.picture("f1.png").size, [8, 8]);
}

#[test]
fn warnings_go_to_standard_error_unless_strict_makes_them_errors() {
    let folder = Folder::new();
    folder.write("bare.obj", format!("mtllib gone.mtl\n{SQUARE}"));
    folder.write("empty.stl", "");
    let strict = "render bare.obj --strict -o a.png";
    assert_refused(&folder, &mut folder.command(strict), 1, &["gone.mtl", "--strict"]);
    let warnings =
        text(&folder.run("render bare.obj empty.stl --keep-going -r 8x8 -o a.png").stderr);
    assert!(warnings.contains("gone.mtl") && warnings.contains("skipped empty.stl"), "{warnings}");
}

#[test]
fn a_name_cannot_command_the_terminal() {
    let folder = Folder::new();
    let output = folder.command("info").arg("\u{1b}[2Jgone.obj").output().unwrap();
    assert!(text(&output.stderr).contains("[2Jgone.obj") && !output.stderr.contains(&0x1b));
}

/// The ranks of a job share one standard error.
#[cfg(unix)]
#[test]
fn a_message_is_written_in_one_piece() {
    let (reader, writer) = std::os::unix::net::UnixDatagram::pair().unwrap();
    let folder = Folder::new();
    let writer = std::os::fd::OwnedFd::from(writer);
    assert!(!folder.command("info missing.obj").stderr(writer).status().unwrap().success());
    let mut buffer = [0; 1024];
    reader.set_nonblocking(true).unwrap();
    let length = reader.recv(&mut buffer).unwrap();
    let first = text(&buffer[..length]);
    assert!(first.starts_with("error: ") && first.contains("missing.obj"), "{first}");
    assert!(first.ends_with('\n'), "{first}");
}
