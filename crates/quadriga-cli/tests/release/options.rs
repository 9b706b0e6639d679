//! Every released command and option is still there, and takes what it took.

use std::collections::BTreeSet;

use crate::baseline::{self, Facts, assert_unbroken, lost};
use crate::support::{Folder, text};

/// One option or positional argument in the text of `--help`.
struct Entry {
    /// Such as `-o, --output <FILE>` or `[MODEL]...`.
    head: String,
    description: Vec<String>,
}

fn indent(line: &str) -> usize {
    line.len() - line.trim_start().len()
}

fn entries(help: &str) -> Vec<Entry> {
    const DEEPEST_HEAD: usize = "  -o, ".len();
    let mut entries: Vec<Entry> = Vec::new();
    for line in help.lines().filter(|line| indent(line) > 0) {
        let words = line.trim();
        if indent(line) <= DEEPEST_HEAD && words.starts_with(['-', '[', '<']) {
            let (head, rest) = words.split_once("  ").unwrap_or((words, ""));
            entries.push(Entry { head: head.to_owned(), description: vec![rest.to_owned()] });
        } else if let Some(entry) = entries.last_mut() {
            entry.description.push(words.to_owned());
        }
    }
    entries
}

/// What follows `[label: ` in a text, up to the closing bracket.
fn note<'a>(text: &'a str, label: &str) -> Option<&'a str> {
    Some(text.rsplit_once(&format!("[{label}: "))?.1.split_once(']')?.0)
}

fn aliases(text: &str) -> Vec<String> {
    let lists = ["alias", "aliases"].into_iter().filter_map(|label| note(text, label));
    lists.flat_map(|list| list.split(", ")).map(str::to_owned).collect()
}

impl Entry {
    fn prose(&self) -> String {
        self.description.join(" ")
    }

    /// Its short and long names, with their aliases. A positional argument has none.
    fn spellings(&self) -> Vec<String> {
        let words = self.head.split([',', ' ', '[', '=', '.']).filter(|it| it.starts_with('-'));
        words.map(str::to_owned).chain(aliases(&self.prose())).collect()
    }

    fn value_facts(&self) -> BTreeSet<String> {
        let prose = self.prose();
        let in_line = note(&prose, "possible values").into_iter().flat_map(|it| it.split(", "));
        let listed = self.description.iter().skip_while(|line| *line != "Possible values:");
        let listed = listed.filter_map(|line| line.strip_prefix("- ")?.split(':').next());
        let values = in_line.chain(listed).map(|value| format!("accepts {value}"));
        // A default of several words is an explanation, which may be reworded.
        let default = note(&prose, "default").filter(|default| !default.contains(' '));
        values.chain(default.map(|default| format!("default {default}"))).collect()
    }
}

fn facts_of(command: &str, help: &str) -> Facts {
    let usage = help.lines().find(|line| line.starts_with("Usage:")).expect("a line of usage");
    let mut all = Facts::new();
    let mut position = 0;
    for entry in entries(help) {
        let mut facts = entry.value_facts();
        let spellings = entry.spellings();
        if spellings.is_empty() {
            position += 1;
            facts.insert("takes a value".to_owned());
            facts.extend(entry.head.starts_with('[').then(|| "optional".to_owned()));
            facts.extend(entry.head.ends_with("...").then(|| "repeats".to_owned()));
            all.insert(format!("{command} argument {position}"), facts);
            continue;
        }
        let value = match entry.head.split_once('<') {
            None => "takes no value",
            Some((before, _)) if before.contains('[') => "may take a value",
            Some(_) => "takes a value",
        };
        facts.insert(value.to_owned());
        let is_required = usage.split(' ').any(|word| spellings.iter().any(|it| it == word));
        facts.extend((!is_required).then(|| "optional".to_owned()));
        for name in spellings.iter().filter(|name| name.starts_with("--") || spellings.len() == 1) {
            let others = spellings.iter().filter(|other| *other != name);
            let others = others.map(|other| format!("also {other}"));
            all.insert(format!("{command} {name}"), facts.iter().cloned().chain(others).collect());
        }
    }
    all
}

fn help(command: &str) -> String {
    text(&Folder::new().run(&format!("{command} --help")).stdout)
}

fn commands(help: &str) -> Vec<String> {
    let section = help.lines().skip_while(|line| *line != "Commands:").skip(1);
    let lines = section.take_while(|line| !line.is_empty());
    let names = |line: &str| {
        let name = line.split_whitespace().next().filter(|_| indent(line) == 2);
        name.map(str::to_owned).into_iter().chain(aliases(line))
    };
    lines.flat_map(names).filter(|name| name != "help").collect()
}

#[test]
fn every_released_option_remains() {
    let overview = help("");
    let mut current = facts_of("quadriga", &overview);
    for command in commands(&overview) {
        current.extend(facts_of(&command, &help(&command)));
    }
    assert_unbroken("options.txt", &lost(&baseline::released("options.txt", &current), &current));
}

#[test]
fn planted_breaks_are_found_and_additions_pass() {
    let help = help("render");
    let breaks_after = |old: &str, new: &str| {
        assert!(help.contains(old), "the help has no `{old}`");
        lost(&facts_of("render", &help), &facts_of("render", &help.replace(old, new)))
    };
    for (old, new, expected) in [
        ("      --tile-size", "      --tile-side", "render --tile-size is gone"),
        ("-o, --output", "    --output", "render --output lost `also -o`"),
        ("--stereo\n", "--stereo <MODE>\n", "render --stereo lost `takes no value`"),
        ("--cluster[=<BY>]", "--cluster <BY>", "render --cluster lost `may take a value`"),
        ("- hybrid:", "- mixed:", "render --strategy lost `accepts hybrid`"),
        ("[default: 2048]", "[default: 1024]", "render --shadow-size lost `default 2048`"),
        ("[OPTIONS]", "[OPTIONS] --frames <N>", "render --frames lost `optional`"),
        ("[MODEL]...", "[MODEL]", "render argument 1 lost `repeats`"),
    ] {
        assert_eq!(breaks_after(old, new), [expected]);
    }
    for (old, new) in [
        ("Options:\n", "Options:\n  -n, --new <N>  An addition [default: 1]\n"),
        ("- hybrid:", "- mixed: An addition\n          - hybrid:"),
        ("--tile-size <N>\n", "--tile-side <PIXELS>\n          [aliases: --tile-size]\n"),
    ] {
        assert_eq!(breaks_after(old, new), [""; 0]);
    }
}

/// The forms of values that `--help` does not list.
const VALUES: &[(&str, &[&str])] = &[
    ("--scene", &["demo", "pixels", "lopsided", "scan", "plant", "terrain", "lights"]),
    ("--scene", &["glass", "swarm"]),
    ("--offload", &["shadows", "shadows=2", "async-shadows", "async-shadows=2", "post,compute"]),
    ("--resolution", &["640x480", "640X480", "640×480", "640,480"]),
    ("--memory-budget", &["1MiB", "1.5GiB", "800MB", "2G", "4096KiB", "1tb"]),
    ("--up", &["+X", "-X", "+Y", "-Y", "+Z", "-Z", "z"]),
    ("--shares", &["95,5", "95%,5%", "1,0,0.5"]),
    ("--inject-loss", &["1@30", "0@1,1@2"]),
    ("--wall", &["3x2", "32x32"]),
    ("--count", &["1", "32"]),
    ("--samples", &["1", "64"]),
    ("--frames-in-flight", &["1", "64"]),
    ("--shadow-size", &["64", "16384"]),
    ("--tile-size", &["64"]),
    ("--strategy", &["SORT-FIRST"]),
    ("--post", &["bloom,dof,fxaa,outline"]),
    ("--light", &["-1,2.5,1e3"]),
    ("--camera-position", &["-1,2.5,1e3"]),
    ("--camera-focal-point", &["-1,2.5,1e3"]),
    ("--camera-view-up", &["-1,0,0"]),
    ("--background-color", &["0,0.5,1"]),
    ("--exposure", &["-40", "0.5", "40"]),
    ("--orbit", &["-0.5"]),
    ("--light-orbit", &["-0.5"]),
    ("--eye-separation", &["-0.5"]),
];

#[test]
fn every_released_form_of_a_value_is_still_parsed() {
    let folder = Folder::new();
    // The values before `--help` are parsed, and then nothing is run.
    let parses =
        |line: String| folder.command(&format!("{line} --help")).output().unwrap().status.success();
    for (option, values) in VALUES {
        assert!(!parses(format!("render {option} nonsense")), "{option} takes anything");
        for value in *values {
            assert!(parses(format!("render {option} {value}")), "{option} {value}");
        }
    }
    for list in ["-r 64x48,32x24", "-s auto,sort-last", "--tiles bands,grid"] {
        assert!(parses(format!("bench {list}")), "bench {list}");
    }
}
