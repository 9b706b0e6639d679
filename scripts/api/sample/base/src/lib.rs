pub struct Device;

pub type Result<T> = std::result::Result<T, Error>;

#[non_exhaustive]
pub enum Error {
    Lost,
    Short { bytes: u64 },
}
