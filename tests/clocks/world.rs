//! Traces of several processes as they truly happen, and as their clocks record them.

use std::fmt::Write;
use std::path::PathBuf;
use std::time::Duration;

use fastrand::Rng;
use qmon::{Monitor, Replay, Replayed};

/// Every process has started long before its first event.
const START: u64 = 1_000;

#[derive(Clone, Copy, Debug)]
pub struct Happened {
    /// In milliseconds.
    pub time: u64,
    pub process: usize,
    pub name: &'static str,
    pub key: Option<u64>,
    pub value: i64,
    pub is_lost: bool,
}

#[derive(Clone, Debug)]
pub struct World {
    /// In their true order.
    pub events: Vec<Happened>,
    /// By process: how far its clock is ahead, and when it truly ends.
    pub offsets: Vec<u64>,
    pub ends: Vec<u64>,
    pub skew: u64,
}

pub fn ms(count: u64) -> Duration {
    Duration::from_millis(count)
}

impl World {
    /// Requests that are answered here or elsewhere, or never; and events that stand alone.
    pub fn random(random: &mut Rng, most: usize) -> World {
        let (processes, skew) = (random.usize(2..=3), random.u64(1..=6));
        let (pace, keys, loss) = (
            random.u64(1..40),
            [0, 1, 3, u64::MAX, u64::MAX][random.usize(..5)],
            random.u8(..4) == 0,
        );
        let (mut events, mut time) = (Vec::new(), START);
        for number in 0..random.usize(1..=most) as u64 {
            time += random.u64(..=pace);
            let key =
                (keys > 0).then(|| if keys == u64::MAX { number } else { random.u64(..keys) });
            let mut add = |time, name, random: &mut Rng| {
                let (process, value, is_lost) =
                    (random.usize(..processes), random.i64(-9..10), loss && random.u8(..8) == 0);
                events.push(Happened { time, process, name, key, value, is_lost });
            };
            if random.u8(..4) == 0 {
                add(time, ["tick", "size"][random.usize(..2)], random);
                continue;
            }
            add(time, "req", random);
            let wait = random.u64(..=[2, 12, 40][number as usize % 3]);
            match random.u8(..12) {
                0 => {}
                1 => add(time + wait, "fail", random),
                _ => add(time + wait, "ack", random),
            }
        }
        events.sort_by_key(|event| event.time);
        let last = events.last().map_or(START, |event| event.time) + random.u64(..30);
        let offsets =
            (0..processes).map(|_| [0, skew, random.u64(..=skew)][random.usize(..3)]).collect();
        World {
            events,
            offsets,
            ends: (0..processes).map(|_| last + random.u64(..3)).collect(),
            skew,
        }
    }

    /// The text of one process's recording.
    pub fn recording(&self, process: usize) -> String {
        let stamp = |time: u64| {
            let stamp = time + self.offsets[process];
            format!("{}.{:03}", stamp / 1_000, stamp % 1_000)
        };
        let mut text = String::from(r#"{"qmon":2,"started":"2026-01-05T09:00:00Z","keyless":[]}"#);
        for it in self.events.iter().filter(|it| it.process == process) {
            let (time, name, value, route) = (stamp(it.time), it.name, it.value, it.route());
            let key = it.key.map_or(String::new(), |key| format!(r#","key":{key}"#));
            match it.is_lost {
                true if value % 3 == 1 => write!(text, "\n{{\"gap\":1,\"of\":{{\"{name}\":1}}}}"),
                true if value % 3 == -1 => write!(text, "\n{{\"gap\":1,\"of\":{{\"{name}\":1}},\"until\":{time}}}"),
                true => write!(text, "\n{{\"time\":{time}}}\n{{\"gap\":1,\"of\":{{\"{name}\":1}},\"until\":{time}}}"),
                false => write!(text, "\n{{\"time\":{time},\"event\":\"{name}\"{key},\"value\":{value},\"labels\":{{\"route\":\"{route}\"}}}}"),
            }
            .unwrap();
        }
        text + &format!("\n{{\"time\":{},\"end\":true}}\n", stamp(self.ends[process]))
    }

    pub fn write(&self) -> Files {
        Files::of((0..self.ends.len()).map(|it| self.recording(it)))
    }
}

impl Happened {
    fn route(&self) -> &'static str {
        ["/a", "/b", "/c", "/d", "/e"][self.key.unwrap_or(0) as usize % 5]
    }
}

pub struct Files {
    folder: PathBuf,
    pub paths: Vec<PathBuf>,
}

impl Files {
    /// Writes each recording to a folder of this thread's.
    pub fn of(recordings: impl IntoIterator<Item = String>) -> Files {
        let thread = format!("{:?}", std::thread::current().id()).replace(['(', ')'], "");
        let folder =
            std::env::temp_dir().join(format!("qmon-skew-{}-{thread}", std::process::id()));
        std::fs::create_dir_all(&folder).unwrap();
        let write = |(number, text)| {
            let path = folder.join(format!("{number}.jsonl"));
            std::fs::write(&path, text).map(|()| path).unwrap()
        };
        Files { paths: recordings.into_iter().enumerate().map(write).collect(), folder }
    }

    pub fn replay<M: Monitor>(&self, skew: Duration) -> Result<Replayed<M>, qmon::Error> {
        self.paths[1..].iter().fold(Replay::new(&self.paths[0]), Replay::merge).skew(skew).run()
    }
}

impl Drop for Files {
    fn drop(&mut self) {
        let _ = std::fs::remove_dir_all(&self.folder);
    }
}
