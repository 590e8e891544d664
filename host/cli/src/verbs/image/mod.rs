//! `finufo image`: makes disks for the workstation.

mod folder;

use std::fs::{self, Permissions};
use std::io::ErrorKind;
use std::os::unix::fs::PermissionsExt;
use std::path::PathBuf;

use anyhow::{Context, Result};
use finufo_measure::Size;
use finufo_workstation::image::{Plan, samples};

use finufo_qemu::new_disk;
use finufo_trace::failure::{bad_input, note};

#[derive(clap::Subcommand)]
pub(crate) enum Action {
    /// Make a raw image with root, swap and user partitions
    New(New),
}

#[derive(clap::Args)]
pub(crate) struct New {
    /// The file to make
    #[arg(value_name = "IMG")]
    image: PathBuf,
    /// Copy this folder to /, and so its subfolder `user` to /user [default: the sample files]
    #[arg(long, value_name = "DIR")]
    from: Option<PathBuf>,
    /// The size of the disk, such as 200M [default: the 1987 disk's, or more if DIR needs it]
    #[arg(long)]
    size: Option<Size>,
    /// Replace IMG if it exists
    #[arg(long)]
    force: bool,
}

pub(crate) fn run(Action::New(new): Action) -> Result<()> {
    let name = new.image.display();
    let exists = || bad_input(format!("{name} exists; --force replaces it"));
    match fs::symlink_metadata(&new.image) {
        Ok(old) if !old.is_file() => {
            return Err(bad_input(format!("{name} exists and is not a plain file")));
        }
        Ok(_) if !new.force => return Err(exists()),
        _ => {}
    }
    let tree = match &new.from {
        Some(folder) => folder::scan(folder, &new.image)?,
        None => samples::workstation(),
    };
    let plan = Plan::new(tree, new.size.map(|size| size.0)).map_err(bad_input)?;

    // The image gets its name only when it is whole.
    let draft = tempfile::Builder::new()
        .prefix(".finufo-")
        .permissions(Permissions::from_mode(0o666))
        .tempfile_in(new.image.with_file_name("."))
        .map_err(|error| bad_input(format!("cannot make {name}: {}", error.kind())))?;
    finufo_workstation::set_date(new_disk::unix_time()?);
    new_disk::write(&plan, draft.as_file()).with_context(|| format!("cannot make {name}"))?;
    draft
        .as_file()
        .sync_all()
        .with_context(|| format!("cannot write {name}"))?;
    match if new.force {
        draft.persist(&new.image)
    } else {
        draft.persist_noclobber(&new.image)
    } {
        Err(failure) if failure.error.kind() == ErrorKind::AlreadyExists => return Err(exists()),
        result => result.with_context(|| format!("cannot make {name}"))?,
    };
    note(format_args!("made {name}: {plan}"));
    Ok(())
}
