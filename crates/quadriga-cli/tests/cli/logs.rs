//! `-v`, `-vv` and `RUST_LOG`.

use crate::support::*;

const RENDER: &str = "square.obj -r 64x48 --gpus llvmpipe,llvmpipe -o a.png";

fn said(folder: &Folder, line: &str, rust_log: &str) -> Vec<String> {
    let output = succeed(folder.command(line).env("RUST_LOG", rust_log));
    assert!(output.stdout.is_empty());
    text(&output.stderr).lines().map(str::to_owned).collect()
}

fn has_line(lines: &[String], words: &[&str]) -> bool {
    lines.iter().any(|line| words.iter().all(|word| line.contains(word)))
}

#[test]
fn v_tells_of_the_gpus_the_links_and_the_plan_and_of_each_change() {
    let folder = Folder::new();
    assert_eq!(said(&folder, &format!("render {RENDER}"), ""), [""; 0]);
    let options = "-s sort-last --frames 40 --inject-loss 1@20";
    let lines = said(&folder, &format!("render -v {RENDER} {options}"), "");
    let infos: Vec<String> = lines.iter().filter(|it| it.starts_with("info: ")).cloned().collect();
    assert!(has_line(&infos, &["GPU 1", "llvmpipe"]), "{lines:#?}");
    assert!(has_line(&infos, &["link", "GPU 1", "shared"]), "{lines:#?}");
    assert!(has_line(&infos, &["sort-last on GPUs 0 and 1"]), "{lines:#?}");
    assert!(has_line(&infos, &["plan changes", "loss of GPU 1"]), "{lines:#?}");
    // Beside them there is only the warning of the loss, and nothing is said for each frame.
    assert!(lines.len() == infos.len() + 1 && lines.len() < 15, "{lines:#?}");
}

#[test]
fn vv_and_rust_log_give_more_and_v_may_stand_before_the_command() {
    let folder = Folder::new();
    let lines = said(&folder, &format!("-vv render {RENDER}"), "");
    assert!(has_line(&lines, &["debug: ", "quadriga_scene", "square.obj"]), "{lines:#?}");
    assert!(has_line(&lines, &["info: "]) && !has_line(&lines, &["trace: "]), "{lines:#?}");

    let lines = said(&folder, &format!("render {RENDER}"), "quadriga_session=debug");
    assert!(
        !lines.is_empty() && lines.iter().all(|it| it.contains("quadriga_session")),
        "{lines:#?}"
    );
    let lines = said(&folder, &format!("render {RENDER}"), "quadriga=loud");
    assert!(has_line(&lines, &["warning: ", "quadriga=loud", "RUST_LOG"]), "{lines:#?}");
}

#[test]
#[cfg(unix)]
fn a_file_name_in_the_log_cannot_command_the_terminal() {
    let folder = Folder::new();
    folder.write("a\u{1b}[2J.obj", SQUARE);
    let output = folder.run("info -vv a\u{1b}[2J.obj");
    let log = text(&output.stderr);
    assert!(log.contains("[2J.obj") && !log.contains('\u{1b}'), "{log}");
}
