//! Words and numbers, as all text formats spell them.

use glam::DVec3;
use memchr::{memchr_iter, memchr2};

use super::input::decode_name;

/// A position in text. Lines end in LF, CRLF or CR, and continue after a final backslash.
#[derive(Clone)]
pub(super) struct Cursor<'a> {
    text: &'a [u8],
    rest: &'a [u8],
}

impl<'a> Cursor<'a> {
    pub fn new(text: &'a [u8]) -> Self {
        Self { text, rest: text }
    }

    pub fn offset(&self) -> usize {
        self.text.len() - self.rest.len()
    }

    pub fn lines_before(&self, offset: usize) -> u64 {
        count_lines(&self.text[..offset])
    }

    pub fn at_end(&self) -> bool {
        self.rest.is_empty()
    }

    /// Moves to the next word, on whatever line, and says whether there is one.
    #[inline]
    pub fn find_word(&mut self) -> bool {
        while let [..=b' ', rest @ ..] = self.rest {
            self.rest = rest;
        }
        !self.at_end()
    }

    /// Moves to the next word of this line, and says whether there is one before any comment.
    #[inline]
    pub fn has_word(&mut self) -> bool {
        loop {
            match self.rest {
                [] | [b'\n' | b'\r' | b'#', ..] => return false,
                [..=b' ', rest @ ..] => self.rest = rest,
                [b'\\', rest @ ..] => match after_continuation(rest) {
                    Some(rest) => self.rest = rest,
                    None => return true,
                },
                _ => return true,
            }
        }
    }

    /// The next word of this line, or nothing.
    #[inline]
    pub fn word(&mut self) -> &'a [u8] {
        if !self.has_word() {
            return &[];
        }
        let length = self.rest.iter().position(|&byte| byte <= b' ').unwrap_or(self.rest.len());
        self.take(length)
    }

    /// The next word in lower case, to be matched against keywords. A longer word gives nothing.
    #[inline]
    pub fn keyword<'b>(&mut self, buffer: &'b mut [u8; 16]) -> &'b [u8] {
        let word = self.word();
        for (lower, byte) in buffer.iter_mut().zip(word) {
            *lower = byte.to_ascii_lowercase();
        }
        buffer.get(..word.len()).unwrap_or_default()
    }

    /// Steps over `word`, in either case, if it comes next on this line.
    pub fn skip_word(&mut self, word: &str) -> bool {
        let found = self.clone().word().eq_ignore_ascii_case(word.as_bytes());
        if found {
            self.word();
        }
        found
    }

    /// Moves to the end of this line, and returns what was passed.
    #[inline]
    pub fn rest_of_line(&mut self) -> &'a [u8] {
        match self.rest {
            [b'\n' | b'\r', ..] => &[],
            rest => self.take(memchr2(b'\n', b'\r', rest).unwrap_or(rest.len())),
        }
    }

    /// The rest of the line as a name, which may hold spaces and `#` but not a ` # comment`.
    pub fn name(&mut self) -> String {
        self.has_word();
        let mut line = decode_name(self.rest_of_line());
        while let Some(start) = line.trim_ascii_end().strip_suffix(" \\") {
            line.truncate(start.len());
            self.rest = after_continuation(self.rest).unwrap_or(self.rest);
            self.has_word();
            line.push(' ');
            line += &decode_name(self.rest_of_line());
        }
        let comment = [" # ", "\t# "].iter().filter_map(|start| line.find(start)).min();
        line[..comment.unwrap_or(line.len())].trim_matches(|c| c <= ' ').to_owned()
    }

    /// Steps over `byte` if it comes next.
    #[inline]
    pub fn eat(&mut self, byte: u8) -> bool {
        self.rest.strip_prefix(&[byte]).map(|rest| self.rest = rest).is_some()
    }

    /// Whether a word ends here.
    #[inline]
    pub fn at_word_end(&self) -> bool {
        matches!(self.rest, [] | [..=b' ' | b'#' | b'\\', ..])
    }

    /// The integer that starts right here, if any. A huge one saturates.
    #[inline]
    pub fn integer(&mut self) -> Option<i64> {
        let (sign, digits) = match self.rest {
            [b'-', digits @ ..] => (-1, digits),
            [b'+', digits @ ..] | digits => (1, digits),
        };
        let mut value = 0i64;
        let mut rest = digits;
        while let [digit @ b'0'..=b'9', tail @ ..] = rest {
            value = value.wrapping_mul(10).wrapping_add(i64::from(digit - b'0'));
            rest = tail;
        }
        let value = match digits.len() - rest.len() {
            0 => return None,
            1..=18 => value,
            _ => 10i64.pow(18),
        };
        self.rest = rest;
        Some(sign * value)
    }

    /// The next number of this line.
    #[inline]
    pub fn number(&mut self) -> Result<f64, String> {
        if self.has_word()
            && let Ok((value, length)) = fast_float2::parse_partial(self.rest)
            && self.rest.get(length).is_none_or(|&byte| byte <= b' ')
        {
            self.take(length);
            return Ok(value);
        }
        self.unusual_number()
    }

    #[inline]
    pub fn vector(&mut self) -> Result<DVec3, String> {
        Ok(DVec3::new(self.number()?, self.number()?, self.number()?))
    }

    /// Decimal commas, Fortran's exponents, Microsoft's NaNs, and numbers that touch a comment.
    #[cold]
    fn unusual_number(&mut self) -> Result<f64, String> {
        let start = self.rest;
        let word = self.word();
        if word.is_empty() {
            return Err(if self.at_end() {
                "the file is cut short"
            } else {
                "a number is missing"
            }
            .into());
        }
        let text = String::from_utf8_lossy(word).to_ascii_lowercase();
        if ["#ind", "#inf", "#qnan", "#snan", "nan("].iter().any(|mark| text.contains(mark)) {
            return Ok(f64::NAN);
        }
        let digits = text.split(['#', '\\']).next().unwrap_or_default();
        match digits.replace(',', ".").replace('d', "e").parse() {
            Ok(value) => {
                self.rest = &start[digits.len()..];
                Ok(value)
            }
            Err(_) if text.contains(',') => Err(format!(
                "{} is not a number: write decimal points, and put spaces rather than commas between numbers",
                quote(word)
            )),
            Err(_) => Err(format!("{} is not a number", quote(word))),
        }
    }

    #[inline]
    fn take(&mut self, length: usize) -> &'a [u8] {
        let (taken, rest) = self.rest.split_at(length);
        self.rest = rest;
        taken
    }
}

/// The next line, if `rest`, which follows a backslash, is blank up to the end of its line.
fn after_continuation(rest: &[u8]) -> Option<&[u8]> {
    let blanks = rest.iter().take_while(|byte| matches!(byte, b' ' | b'\t')).count();
    match &rest[blanks..] {
        [b'\r', b'\n', next @ ..] | [b'\n' | b'\r', next @ ..] | next @ [] => Some(next),
        _ => None,
    }
}

pub(super) fn count_lines(text: &[u8]) -> u64 {
    let lone_returns = memchr_iter(b'\r', text).filter(|&at| text.get(at + 1) != Some(&b'\n'));
    (memchr_iter(b'\n', text).count() + lone_returns.count()) as u64
}

/// A word from a file, made short and printable for a message.
pub(super) fn quote(word: impl AsRef<[u8]>) -> String {
    let word = word.as_ref();
    let text = decode_name(&word[..word.len().min(200)]);
    format!("`{}`", text.replace(char::is_control, "?"))
}

/// The words before any comment. Quotes hold a word together.
pub(super) fn split_words(line: &str) -> Vec<&str> {
    let mut rest = line.trim_start();
    let mut words = Vec::new();
    while let Some(first) = rest.chars().next().filter(|&first| first != '#') {
        let (word, tail) = match first {
            '"' | '\'' => rest[1..].split_once(first).unwrap_or((&rest[1..], "")),
            _ => rest.split_once(char::is_whitespace).unwrap_or((rest, "")),
        };
        words.extend((!word.is_empty()).then_some(word));
        rest = tail.trim_start();
    }
    words
}
