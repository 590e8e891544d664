//! What all the layers of a stack have in common.

/// Hands the calls that no layer changes to the device that follows `to`.
macro_rules! pass_on {
    ($self:ident to $($device:tt)+) => {
        delegate::delegate! {
            to $($device)+ {
                fn capacity(&$self) -> Sectors;
                fn discard(&mut $self, range: core::ops::Range<Lba>) -> Result<(), D::Error>;
                fn would_block(&mut $self) -> bool;
                fn idle(&mut $self) -> Result<bool, D::Error>;
                fn queued_sectors(&$self) -> Sectors;
                fn refused_sector(&$self) -> Option<Lba>;
                fn drop_queue(&mut $self);
                fn revalidate(&mut $self);
            }
        }
    };
}

pub(crate) use pass_on;
