//! Parquet pages under Zstandard or Brotli. The `parquet` crate's own codecs for these would need
//! a C compiler, and build encoders that nothing here uses.

use std::fs::File;
use std::io::Read;
use std::sync::Arc;

use parquet::basic::Compression;
use parquet::column::page::{Page, PageMetadata, PageReader};
use parquet::errors::{ParquetError, Result};
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::file::serialized_reader::SerializedPageReader;

const BROTLI_BUFFER: usize = 1 << 12;

#[derive(Clone, Copy)]
enum Codec {
    Zstandard,
    Brotli,
}

/// The pages of one column chunk, decompressed.
pub(super) fn pages(
    file: &Arc<File>,
    chunk: &ColumnChunkMetaData,
    rows: usize,
) -> Result<Box<dyn PageReader>> {
    let open = |chunk| SerializedPageReader::new(file.clone(), chunk, rows, None);
    let codec = match chunk.compression() {
        Compression::ZSTD(_) => Codec::Zstandard,
        Compression::BROTLI(_) => Codec::Brotli,
        _ => return Ok(Box::new(open(chunk)?)),
    };
    let builder = chunk.clone().into_builder();
    let as_stored = builder.set_compression(Compression::UNCOMPRESSED).build()?;
    Ok(Box::new(Expanding {
        stored: open(&as_stored)?,
        codec,
        bytes_left: chunk.uncompressed_size().unsigned_abs(),
    }))
}

struct Expanding {
    stored: SerializedPageReader<File>,
    codec: Codec,
    /// What the chunk says that it holds, which has been checked against the limits.
    bytes_left: u64,
}

impl Expanding {
    /// Expands all of `bytes` after the first `plain`.
    fn expand(&mut self, bytes: &[u8], plain: usize) -> Result<Vec<u8>> {
        let damaged = |cause: String| ParquetError::General(cause);
        let (levels, mut packed) = bytes
            .split_at_checked(plain)
            .ok_or_else(|| damaged("a page is shorter than its levels".into()))?;
        let mut expanded = levels.to_vec();
        // A Zstandard page may hold several frames.
        while !packed.is_empty() {
            let decoder: Box<dyn Read> = match self.codec {
                Codec::Zstandard => Box::new(
                    ruzstd::decoding::StreamingDecoder::new(&mut packed)
                        .map_err(|cause| damaged(cause.to_string()))?,
                ),
                Codec::Brotli => Box::new(brotli_decompressor::Decompressor::new(
                    std::mem::take(&mut packed),
                    BROTLI_BUFFER,
                )),
            };
            let read = decoder
                .take(self.bytes_left + 1)
                .read_to_end(&mut expanded)?;
            self.bytes_left = (self.bytes_left.checked_sub(read as u64))
                .ok_or_else(|| damaged("a column is larger than it says".into()))?;
        }
        Ok(expanded)
    }
}

impl PageReader for Expanding {
    fn get_next_page(&mut self) -> Result<Option<Page>> {
        let mut page = self.stored.get_next_page()?;
        match &mut page {
            Some(Page::DataPage { buf, .. } | Page::DictionaryPage { buf, .. }) => {
                *buf = self.expand(buf, 0)?.into();
            }
            Some(Page::DataPageV2 {
                buf,
                def_levels_byte_len,
                rep_levels_byte_len,
                is_compressed: true,
                ..
            }) => {
                let levels = *def_levels_byte_len as usize + *rep_levels_byte_len as usize;
                *buf = self.expand(buf, levels)?.into();
            }
            _ => {}
        }
        Ok(page)
    }

    fn peek_next_page(&mut self) -> Result<Option<PageMetadata>> {
        self.stored.peek_next_page()
    }

    fn skip_next_page(&mut self) -> Result<()> {
        self.stored.skip_next_page()
    }
}

impl Iterator for Expanding {
    type Item = Result<Page>;

    fn next(&mut self) -> Option<Self::Item> {
        self.get_next_page().transpose()
    }
}
