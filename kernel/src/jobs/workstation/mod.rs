//! Runs the workstation on the first disk. The second, if there is one, is the remote disk.

mod linked;
mod serial;

use alloc::rc::Rc;

use finufo_link::Failure;
use finufo_workstation::image::{Plan, samples};
use finufo_workstation::messages::{Call, Task};
use finufo_workstation::{Error, Host, Machine, Settings, SharedDisk, Shell, share};

use self::linked::Linked;
use self::serial::Serial;
use crate::clock::CpuClock;
use crate::link::Link;
use crate::platform::Platform;

pub fn run(mut platform: Platform, link: &Link) -> Result<(), Failure> {
    let (task, disks) = (link.receive()?, disks(&mut platform)?);
    match task {
        Task::Shell { settings, greet } => {
            let host = Rc::new(Linked::new(link.clone()));
            let machine = boot(disks, platform.clock, host.clone(), settings)?;
            let mut shell = Shell::new(machine);
            if greet {
                shell.greet();
            }
            let outcome = shell.run();
            host.tell(&Call::Halt);
            outcome.map_err(|error| match error.cause() {
                Error::Usage(_) => Failure::bad_input(error),
                _ => Failure::new(error),
            })
        }
        Task::Trial(settings, trial) => {
            let mut machine = boot(disks, platform.clock, Rc::new(Serial::default()), settings)?;
            link.send(&trial.run(&mut machine)?);
            Ok(())
        }
    }
}

/// What the firmware does when GRUB has booted it: the shell on the serial port alone.
pub fn shell_without_host(mut platform: Platform) -> Result<(), Failure> {
    let host = Rc::new(Serial::default());
    let disks = disks(&mut platform).or_else(|missing| {
        host.warn(&missing.message);
        host.warn("using sample disks in memory, which are lost at `halt`");
        let in_memory = |tree| Plan::new(tree, None)?.in_memory();
        Ok::<_, Failure>((
            in_memory(samples::workstation())?,
            Some(in_memory(samples::remote())?),
        ))
    })?;
    let mut shell = Shell::new(boot(disks, platform.clock, host, Settings::default())?);
    shell.greet();
    Ok(shell.run()?)
}

/// The local disk and the remote one.
type Disks = (SharedDisk, Option<SharedDisk>);

fn disks(platform: &mut Platform) -> Result<Disks, Failure> {
    Ok((
        share(platform.take_disk()?),
        platform.take_disk().ok().map(share),
    ))
}

fn boot(
    (local, remote): Disks,
    clock: &'static CpuClock,
    host: Rc<dyn Host>,
    settings: Settings,
) -> Result<Machine<&'static CpuClock>, Failure> {
    Machine::boot(local, remote, clock, host, settings).map_err(Failure::bad_input)
}
