use finufo::{BlockDevice, Cache, Class, Config, Lba, Policy, Sectors, WriteMode};

const CONFIG: Config = Config::classic()
    .size(Sectors(64))
    .block(Sectors(8))
    .policy(Policy::S3Fifo)
    // A power cut loses every write since the last flush, and can damage the volume.
    .write_mode(WriteMode::Back);
type Buffer = [u8; CONFIG.buffer_bytes(512)];

fn cached<D: BlockDevice<Sector = [u8; 512]>>(disk: D, buffer: &mut Buffer) -> Cache<'_, D> {
    let mut cache = Cache::new(disk, buffer, CONFIG).expect("the buffer fits");
    let swap = Lba(52360)..Lba(76160);
    assert!(cache.set_class(swap, Class::Bypass).is_ok());
    cache
}
