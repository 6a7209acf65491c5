//! From a text file's bytes to UTF-8: gzip, byte-order marks and encodings.

use std::borrow::Cow;
use std::cell::RefCell;
use std::io::{self, BufRead, BufReader, Read};

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;
use flate2::bufread::MultiGzDecoder;

use super::BUFFER_BYTES;
use crate::limits;

pub(super) const GZIP_MAGIC: [u8; 2] = [0x1f, 0x8b];

/// The crates that read binary formats are given this encoding, in which any bytes can be had back.
pub(super) const LOSSLESS: &Encoding = WINDOWS_1252;
/// An encoding is judged from this much text.
const SAMPLE_BYTES: usize = 1 << 20;

/// The likeliest encoding of some bytes that are not UTF-8.
fn likeliest(bytes: &[u8]) -> &'static Encoding {
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(bytes, true);
    // A table has few words, too few to tell one Latin alphabet from another. This hint makes it Western.
    detector.guess(Some(b"fr"), Utf8Detection::Deny)
}

/// The text of a whole file, in whatever encoding it was saved.
pub fn decode(bytes: &[u8]) -> Cow<'_, str> {
    let encoding = str::from_utf8(bytes).map_or_else(|_| likeliest(bytes), |_| UTF_8);
    encoding.decode(bytes).0
}

/// Decodes a table's texts one at a time, since a file that was added to may mix UTF-8 with a code page.
pub(super) struct Decoder {
    /// The encoding of the texts that are not UTF-8.
    pub encoding: &'static Encoding,
    sample: RefCell<Vec<u8>>,
}

impl Decoder {
    pub fn new(encoding: &'static Encoding) -> Self {
        let sample = RefCell::default();
        Self { encoding, sample }
    }

    /// Chinese or Japanese text can be valid UTF-8 by chance, so it is taken for that only if it `should_be`.
    pub fn decode<'a>(&self, bytes: &'a [u8], should_be: bool) -> Cow<'a, str> {
        match str::from_utf8(bytes) {
            Ok(text) if should_be || self.encoding.is_single_byte() => return text.into(),
            Err(_) if self.sample.borrow().len() < SAMPLE_BYTES => {
                self.sample.borrow_mut().extend([bytes, b"\n"].concat());
            }
            _ => {}
        }
        self.encoding.decode_without_bom_handling(bytes).0
    }

    /// The same, for a text that was read as [`LOSSLESS`].
    pub fn recode<'a>(&self, raw: &'a str, should_be: bool) -> Cow<'a, str> {
        match raw.is_ascii() {
            true => raw.into(),
            false => Cow::Owned(self.decode(&LOSSLESS.encode(raw).0, should_be).into()),
        }
    }

    /// The likeliest encoding of the texts that were not UTF-8, and one word of them in it.
    pub fn guess(&self) -> Option<(&'static Encoding, String)> {
        let sample = Some(self.sample.take()).filter(|sample| !sample.is_empty())?;
        let (text, encoding, _) = likeliest(&sample).decode(&sample);
        let mut words = text.split([',', ';', '\t', '|', '"', '\n']);
        Some((encoding, words.find(|word| !word.is_ascii())?.to_owned()))
    }
}

/// The encoding of this name, as the web or Python and R spell it.
pub(super) fn encoding(label: &str) -> Option<&'static Encoding> {
    let label = label.to_lowercase();
    let label = match label.as_str() {
        "latin-1" | "ansi" => "windows-1252",
        "macroman" | "mac-roman" | "mac_roman" => "macintosh",
        "cp932" => "shift_jis",
        "cp936" => "gbk",
        "cp949" => "euc-kr",
        other => other,
    };
    Encoding::for_label_no_replacement(label.as_bytes())
}

/// Decompresses gzip, and fails once the output is out of all proportion to the file's `size`.
pub(super) fn gunzip<'a>(input: impl BufRead + 'a, size: u64) -> impl BufRead + 'a {
    BufReader::with_capacity(
        BUFFER_BYTES,
        Capped {
            inner: MultiGzDecoder::new(input),
            size,
            read: 0,
        },
    )
}

struct Capped<R> {
    inner: R,
    size: u64,
    read: u64,
}

impl<R: Read> Read for Capped<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.inner.read(buffer).map_err(|error| {
            io::Error::other(format!("its gzip data is damaged or cut short ({error})"))
        })?;
        self.read += count as u64;
        if self.read > limits::expanded_bytes(self.size) {
            let problem = limits::expansion_problem(self.size);
            return Err(io::Error::other(format!(
                "{problem}. If it is a real table, decompress it first"
            )));
        }
        Ok(count)
    }
}

/// Converts marked or stated encodings to UTF-8. Other bytes pass unchanged.
pub(super) fn to_utf8<'a>(
    mut input: impl BufRead + 'a,
    stated: Option<&'static Encoding>,
) -> io::Result<Box<dyn BufRead + 'a>> {
    let start = input.fill_buf()?;
    if start.starts_with(b"\xff\xfe\0\0") || start.starts_with(b"\0\0\xfe\xff") {
        return Err(io::Error::other("its encoding is UTF-32. Save it as UTF-8"));
    }
    let (encoding, mark) = match Encoding::for_bom(start) {
        Some((encoding, mark)) => (Some(encoding), mark),
        None => (stated.or_else(|| unmarked_utf16(start)), 0),
    };
    input.consume(mark);
    if encoding.is_none_or(|encoding| encoding == UTF_8) {
        return Ok(Box::new(input));
    }
    let decoder = DecodeReaderBytesBuilder::new()
        .encoding(encoding)
        .build(input);
    Ok(Box::new(BufReader::with_capacity(BUFFER_BYTES, decoder)))
}

/// In UTF-16, digits and Latin letters each have one zero byte, always on the same side.
fn unmarked_utf16(start: &[u8]) -> Option<&'static Encoding> {
    let pairs = || start.chunks_exact(2).take(500);
    let mostly = |zero: usize| {
        2 * pairs()
            .filter(|pair| pair[zero] == 0 && pair[1 - zero] != 0)
            .count()
            > pairs().count()
    };
    mostly(1)
        .then_some(UTF_16LE)
        .or_else(|| mostly(0).then_some(UTF_16BE))
}
