//! One replay of one world to one monitor.

use std::path::{Path, PathBuf};
use std::time::Duration;

use fastrand::Rng;
use qmon::{Alert, Collector, Error, Groups, Monitor, Replay, Row};

use crate::files::{self, Format};
use crate::judge::{Case, Wrong};
use crate::monitors::{self, Budgets};
use crate::oracle::field::Field;
use crate::support::Interpreted;
use crate::world::{PARTS, TICK, World};

/// What a replay has said.
struct Said {
    rows: Vec<Row>,
    alerts: Vec<Alert>,
}

type Play = fn(&Trial, &[PathBuf]) -> Result<Said, Error>;

/// A monitor to try.
pub struct Subject {
    fields: Vec<Field>,
    play: Play,
    /// It is `None` if the monitor is not tried in groups.
    play_in_groups: Option<Play>,
}

impl Subject {
    pub fn budgets() -> Subject {
        Subject { fields: Field::all::<Budgets>(), play: play::<Budgets>, play_in_groups: None }
    }

    /// Draws a monitor, and makes it the one that `Interpreted` stands for.
    pub fn draw(random: &mut Rng) -> Subject {
        let fields = monitors::draw(random).build().unwrap_or_else(|error| panic!("{error}"));
        Subject {
            fields,
            play: play::<Interpreted>,
            play_in_groups: Some(play::<Groups<Interpreted>>),
        }
    }
}

fn play<M: Monitor>(trial: &Trial, paths: &[PathBuf]) -> Result<Said, Error> {
    let skew = Duration::from_nanos(trial.world.skew);
    let replayed = match trial.driver {
        Driver::Replay(_) => {
            paths[1..].iter().fold(Replay::new(&paths[0]), Replay::merge).skew(skew).run::<M>()?
        }
        Driver::Collector { workers } => Collector::new(skew).workers(workers).replay(paths)?,
    };
    Ok(Said { rows: replayed.verdicts.rows(), alerts: replayed.alerts })
}

#[derive(Clone, Copy, Debug)]
enum Driver {
    Replay(Format),
    Collector { workers: usize },
}

/// How much has been checked.
#[derive(Debug, Default)]
pub struct Tally {
    pub replays: u64,
    /// How many of the replays a collector has made.
    pub collected: u64,
    pub events: u64,
    pub verdicts: u64,
    /// How many of the verdicts were exact.
    pub exact: u64,
    pub alerts: u64,
}

/// A field that a replay was wrong about.
pub struct Fault {
    /// The field's index.
    field: usize,
    wrong: Wrong,
    details: String,
}

impl Fault {
    /// Two faults of one kind are likely to have one cause.
    pub fn kind(&self, subject: &Subject) -> (Wrong, String) {
        (self.wrong, subject.fields[self.field].property.clone())
    }
}

#[derive(Clone, Debug)]
pub struct Trial {
    world: World,
    driver: Driver,
    is_in_groups: bool,
}

impl Trial {
    pub fn draw(random: &mut Rng) -> Trial {
        let most =
            if random.u8(..100) == 0 { 250 } else { [3, 6, 12, 12, 30, 60][random.usize(..6)] };
        let driver = match random.u8(..8) {
            0 | 1 => Driver::Collector { workers: random.usize(1..=3) },
            2 | 3 => Driver::Replay(Format::Csv),
            _ => Driver::Replay(Format::Recording),
        };
        Trial { world: World::draw(random, most), driver, is_in_groups: random.u8(..5) == 0 }
    }

    fn format(&self) -> Format {
        if let Driver::Replay(format) = self.driver { format } else { Format::Recording }
    }

    fn texts(&self, subject: &Subject) -> Vec<String> {
        files::texts(&self.world, self.format(), subject.fields[0].scale)
    }

    /// Replays the world's files to the monitor, and judges each field in each group.
    pub fn run(&self, subject: &Subject, tally: &mut Tally) -> Result<(), Fault> {
        let world = &self.world;
        let folder =
            Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("merged-{}", std::process::id()));
        std::fs::create_dir_all(&folder).unwrap();
        let write = |(number, text)| {
            let path = folder.join(format!("{number}"));
            std::fs::write(&path, text).map(|()| path).unwrap()
        };
        let paths = Vec::from_iter(self.texts(subject).into_iter().enumerate().map(write));
        let play_in_groups = subject.play_in_groups.filter(|_| self.is_in_groups);
        let said = play_in_groups.unwrap_or(subject.play)(self, &paths);
        std::fs::remove_dir_all(&folder).unwrap();
        let Said { rows, alerts } = match said {
            Ok(said) => said,
            // A file is refused if nothing in it can be read as one of the monitor's events.
            Err(_) if self.has_file_with_no_step() => return Ok(()),
            Err(error) => panic!("{error}\n{}", self.texts(subject).concat()),
        };

        tally.replays += 1;
        tally.collected += u64::from(matches!(self.driver, Driver::Collector { .. }));
        tally.events += world.events.len() as u64;
        tally.alerts += alerts.len() as u64;
        let run_together = world.processes.iter().all(|it| (it.start, it.end) == (0, world.end()));
        let is_clear =
            world.skew == 0 && !world.has_losses() && run_together && self.format() == Format::Csv;
        for row in &rows {
            let label = row.labels().next().map(|(_, value)| value);
            let part = label.map(|label| PARTS.iter().position(|&part| part == label).unwrap());
            let is_own = |alert: &&Alert| {
                alert.field() == row.name() && label.is_none_or(|_| alert.label("part") == label)
            };
            let index = subject.fields.iter().position(|field| field.name == row.name()).unwrap();
            let trace = &world.trace(part);
            let case = Case {
                fields: &subject.fields,
                index,
                trace,
                end: world.end(),
                skew: world.skew,
                is_clear,
            };
            case.judge(row, &Vec::from_iter(alerts.iter().filter(is_own))).map_err(
                |(wrong, what)| Fault {
                    field: index,
                    wrong,
                    details: format!("in the group {label:?}, {what}"),
                },
            )?;
            tally.verdicts += 1;
            tally.exact += u64::from(row.bounds().lower == row.bounds().upper);
        }
        Ok(())
    }

    fn has_file_with_no_step(&self) -> bool {
        let mut whole = self.world.clone();
        whole.events.retain(|event| event.loss.is_none());
        let has_no_step = |process| {
            let mut own = whole.clone();
            own.events.retain(|event| event.process == process);
            own.trace(None).is_empty()
        };
        (0..whole.processes.len()).any(has_no_step)
    }

    /// The trials that differ from this one by being simpler in one way.
    fn simpler(&self) -> Vec<Trial> {
        let mut simpler = Vec::new();
        let mut add = |change: &dyn Fn(&mut Trial)| {
            simpler.push(self.clone());
            change(simpler.last_mut().unwrap());
        };
        if self.is_in_groups {
            add(&|trial| trial.is_in_groups = false);
        }
        if let Driver::Collector { .. } = self.driver {
            add(&|trial| trial.driver = Driver::Replay(Format::Recording));
        }
        if self.world.events.iter().any(|event| event.name == TICK) {
            add(&|trial| trial.world.events.retain(|event| event.name != TICK));
        }
        for (index, event) in self.world.events.iter().enumerate().rev() {
            add(&|trial| trial.world.events.retain(|other| other.exchange != event.exchange));
            if event.loss.is_some() {
                add(&|trial| trial.world.events[index].loss = None);
            }
        }
        simpler
    }

    /// Simplifies the trial for as long as it has a fault like this one, and tells the whole story.
    pub fn shrink_and_describe(mut self, subject: &Subject, mut fault: Fault) -> String {
        let like = (fault.field, fault.wrong);
        let still_fails = |trial: Trial| {
            let fault = trial.run(subject, &mut Tally::default()).err()?;
            ((fault.field, fault.wrong) == like).then_some((trial, fault))
        };
        while let Some(simpler) = self.simpler().into_iter().find_map(still_fails) {
            (self, fault) = simpler;
        }
        let Trial { world, driver, .. } = &self;
        let field = &subject.fields[fault.field];
        let mut story = format!("{:?} in `{}`: {}\n", fault.wrong, field.line, fault.details);
        for operand in subject.fields.iter().filter(|it| field.combines() && field.names(it.name)) {
            story += &format!("  with `{}`\n", operand.line);
        }
        story += &format!("  {driver:?}, skew {}, {:?}\n", world.skew, world.processes);
        for event in &world.events {
            let crate::world::Happened {
                time, process, name, id, value, part, is_call, loss, ..
            } = event;
            let call = if *is_call { " call" } else { "" };
            let loss = loss.map_or(String::new(), |loss| format!(" {loss:?}"));
            let stamp = time + world.processes[*process].offset;
            story += &format!(
                "  {time} (stamp {stamp}) p{process} {name} {id:?} {value:?} {}{call}{loss}\n",
                PARTS[*part]
            );
        }
        story
    }
}
