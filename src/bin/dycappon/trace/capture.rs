//! The packets of a pcap or pcapng file. Only their times and their lengths on the wire are read.

use std::io::Read;
use std::time::Duration;

use dycappon::trace::Recorder;
use dycappon::units::DataSize;
use pcap_parser::traits::PcapReaderIterator;
use pcap_parser::{Block, LegacyPcapReader, PcapBlockOwned, PcapError, PcapNGReader};

use crate::{Failure, input};

/// No packet or block may be longer.
const BUFFER_BYTES: usize = 1 << 22;
const MOST_INTERFACES: usize = 1 << 16;
/// The type of the block that held packets before pcapng 1.0.
const OBSOLETE_PACKET_BLOCK: u32 = 2;
const BILLION: u128 = 1_000_000_000;

#[derive(Debug, Clone, Copy)]
pub enum Format {
    Pcap,
    Pcapng,
}

impl Format {
    /// By the first four bytes of a file, in either order.
    pub fn of(head: &[u8]) -> Option<Self> {
        let magic = *head.first_chunk()?;
        [u32::from_be_bytes(magic), u32::from_le_bytes(magic)].into_iter().find_map(|number| {
            match number {
                0xa1b2_c3d4 | 0xa1b2_3c4d => Some(Self::Pcap),
                0x0a0d_0d0a => Some(Self::Pcapng),
                _ => None,
            }
        })
    }

    /// The `source` must give the file's header in one read.
    pub fn read(self, source: impl Read, recorder: &mut Recorder) -> Result<(), Failure> {
        let mut capture = Capture { recorder, count: 0, clocks: Vec::new(), is_big_endian: false };
        let unread = |error| fault(&error, 0);
        match self {
            Self::Pcap => {
                capture.read(LegacyPcapReader::new(BUFFER_BYTES, source).map_err(unread)?)
            }
            Self::Pcapng => capture.read(PcapNGReader::new(BUFFER_BYTES, source).map_err(unread)?),
        }
    }
}

/// How an interface counts time. The parser's own sums keep only 32 bits, and know no powers of two.
#[derive(Debug, Clone, Copy)]
struct Clock {
    ticks_a_second: u128,
    offset_seconds: i64,
}

impl Clock {
    /// `resolution` is pcapng's `if_tsresol`: a negative power of ten or, with its top bit set, of two.
    fn new(resolution: u8, offset_seconds: i64) -> Option<Self> {
        let base: u128 = if resolution < 0x80 { 10 } else { 2 };
        Some(Self { ticks_a_second: base.checked_pow((resolution & 0x7f).into())?, offset_seconds })
    }

    /// From an origin before 1970, since an offset may be negative.
    fn time(self, ticks: u64) -> Option<Duration> {
        let nanoseconds = u128::from(ticks) * BILLION / self.ticks_a_second;
        let offset = Duration::from_secs(self.offset_seconds.abs_diff(i64::MIN));
        offset.checked_add(Duration::new(
            (nanoseconds / BILLION) as u64,
            (nanoseconds % BILLION) as u32,
        ))
    }
}

struct Capture<'a> {
    recorder: &'a mut Recorder,
    count: u64,
    /// Those of the present section's interfaces. Pcap has one.
    clocks: Vec<Option<Clock>>,
    is_big_endian: bool,
}

impl Capture<'_> {
    fn read(&mut self, mut reader: impl PcapReaderIterator) -> Result<(), Failure> {
        loop {
            match reader.next() {
                Ok((length, block)) => {
                    self.take(&block)?;
                    reader.consume_noshift(length);
                }
                Err(PcapError::Eof) => return Ok(()),
                Err(PcapError::Incomplete(_)) => {
                    reader.refill().map_err(|error| fault(&error, self.count))?
                }
                Err(error) => return Err(fault(&error, self.count)),
            }
        }
    }

    fn take(&mut self, block: &PcapBlockOwned<'_>) -> Result<(), Failure> {
        let number = self.count + 1;
        match block {
            PcapBlockOwned::LegacyHeader(header) => {
                self.clocks =
                    vec![Clock::new(if header.is_nanosecond_precision() { 9 } else { 6 }, 0)];
            }
            PcapBlockOwned::Legacy(packet) => {
                let second = self.clock(0)?.ticks_a_second as u64;
                // Some tools round the fraction up to a whole second.
                if u64::from(packet.ts_usec) > second {
                    return Err(
                        format!("packet {number} is damaged: its time is impossible").into()
                    );
                }
                let ticks = u64::from(packet.ts_sec) * second + u64::from(packet.ts_usec);
                self.add(0, ticks, packet.origlen)?;
            }
            PcapBlockOwned::NG(Block::SectionHeader(section)) => {
                (self.clocks, self.is_big_endian) = (Vec::new(), section.big_endian());
            }
            PcapBlockOwned::NG(Block::InterfaceDescription(interface)) => {
                if self.clocks.len() == MOST_INTERFACES {
                    return Err(format!("it has over {MOST_INTERFACES} interfaces").into());
                }
                // The parser reads the offset as little-endian in any section.
                let offset = interface.if_tsoffset;
                let offset = if self.is_big_endian { offset.swap_bytes() } else { offset };
                self.clocks.push(Clock::new(interface.if_tsresol, offset));
            }
            PcapBlockOwned::NG(Block::EnhancedPacket(packet)) => {
                let ticks = u64::from(packet.ts_high) << 32 | u64::from(packet.ts_low);
                self.add(packet.if_id as usize, ticks, packet.origlen)?;
            }
            PcapBlockOwned::NG(Block::SimplePacket(_)) => {
                let cause = "since it is in a simple packet block; capture with time stamps";
                return Err(format!("packet {number} has no time, {cause}").into());
            }
            PcapBlockOwned::NG(Block::Unknown(block))
                if [block.block_type, block.block_type.swap_bytes()]
                    .contains(&OBSOLETE_PACKET_BLOCK) =>
            {
                return Err(format!(
                    "packet {number} is in an obsolete block; save it anew with editcap"
                )
                .into());
            }
            PcapBlockOwned::NG(_) => {}
        }
        Ok(())
    }

    fn clock(&self, interface: usize) -> Result<Clock, String> {
        self.clocks.get(interface).copied().flatten().ok_or_else(|| {
            format!(
                "packet {} has no time, since its interface {interface} has no valid description",
                self.count + 1
            )
        })
    }

    fn add(&mut self, interface: usize, ticks: u64, bytes: u32) -> Result<(), Failure> {
        let time = self.clock(interface)?.time(ticks);
        self.count += 1;
        let time = time
            .ok_or_else(|| format!("packet {} is damaged: its time is impossible", self.count))?;
        let added = self.recorder.add(time, DataSize::from_bytes(bytes.into()), None);
        added.map_err(|error| input::at_place(format_args!("packet {}", self.count), error))
    }
}

/// The parser's own messages would print the bytes that it has in hand.
fn fault(error: &PcapError<&[u8]>, packets: u64) -> Failure {
    let reason = match error {
        PcapError::Eof | PcapError::UnexpectedEof | PcapError::Incomplete(_) => {
            "it is truncated, and ends within a record; copy it again, or keep the whole ones with editcap".into()
        }
        PcapError::ReadError => "reading failed, or was interrupted".into(),
        PcapError::BufferTooSmall => format!("it is damaged, or has a record of over {BUFFER_BYTES} bytes"),
        PcapError::HeaderNotRecognized | PcapError::NomError(..) | PcapError::OwnedNomError(..) => {
            "it is damaged: a record is not as the format has it".into()
        }
    };
    format!("after {packets} packets, {reason}").into()
}
