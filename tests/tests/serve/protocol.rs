//! The server against the NBD specification, with messages that real clients do not send.

use crate::client::*;
use crate::server::{Bench, MIB, noise};

const ACK: u32 = 1;
const ERR_UNSUP: u32 = 0x8000_0001;
const ERR_INVALID: u32 = 0x8000_0003;
const ERR_TOO_BIG: u32 = 0x8000_0009;

#[test]
fn the_handshake_follows_the_specification() {
    let bench = Bench::new(MIB);
    let server = bench.serve("");
    let export = [0, 0, 0, 0, 0, 0x10, 0, 0, 0, 0b1101];

    let mut client = Client::greet(&bench.socket, 1);
    // TLS, structured replies, metadata contexts, extended headers, and one yet to be invented.
    for option in [5, 8, 9, 10, 11, 4242] {
        client.option(option, b"data");
        assert_eq!(client.option_reply(option).0, ERR_UNSUP);
    }
    client.option(3, b"");
    assert_eq!(client.option_reply(3), (2, vec![0; 4]));
    assert_eq!(client.option_reply(3).0, ACK);
    let malformed: [(u32, &[u8]); 4] = [
        (3, b"data"),
        (6, b""),
        (7, b"\xff\xff\xff\xff\0\0"),
        (7, b"\0\0\0\0\0\x02\0\x03"),
    ];
    for (option, data) in malformed {
        client.option(option, data);
        assert_eq!(client.option_reply(option).0, ERR_INVALID);
    }
    for option in [6, 7] {
        client.option(option, b"\0\0\0\x04disk\0\x02\0\x03\x77\x77");
        let blocks = vec![0, 3, 0, 0, 0, 1, 0, 0, 0x10, 0, 2, 0, 0, 0];
        let size = [&[0, 0][..], &export].concat();
        for expected in [(3, size), (3, blocks), (ACK, vec![])] {
            assert_eq!(client.option_reply(option), expected);
        }
    }
    assert_eq!(client.read(0, 512).unwrap(), bench.original[..512]);
    client.request(0, DISCONNECT, 0, 0);
    assert!(client.was_hung_up_on());

    let mut old = Client::greet(&bench.socket, 0);
    old.option(1, b"any name");
    assert_eq!(old.take(134).unwrap(), [&export[..], &[0; 124]].concat());
    assert_eq!(old.flush(), Ok(()));

    let mut leaving = Client::greet(&bench.socket, 3);
    leaving.option(2, b"");
    assert_eq!(leaving.option_reply(2).0, ACK);
    assert!(leaving.was_hung_up_on());

    let mut wordy = Client::greet(&bench.socket, 3);
    wordy.put(b"IHAVEOPT\0\0\0\x07\xff\xff\xff\xff");
    assert_eq!(wordy.option_reply(7).0, ERR_TOO_BIG);
    assert!(wordy.was_hung_up_on());

    assert!(Client::greet(&bench.socket, 4).was_hung_up_on());
    server.stop();
}

#[test]
fn bad_requests_get_error_replies_and_change_nothing() {
    let bench = Bench::new(MIB);
    let server = bench.serve("--json");
    let client = &mut bench.connect();
    let end = MIB as u64;
    for offset in [end - 511, end, u64::MAX - 100] {
        assert_eq!(client.read(offset, 512), Err(EINVAL));
        assert_eq!(client.write(offset, &[1; 512]), Err(ENOSPC));
    }
    assert_eq!(client.write_with(1 << 9, 0, &[1; 512]), Err(EINVAL));
    // Trim, cache, write zeroes and block status, none of which was offered.
    for command in [4, 5, 6, 7, 999] {
        client.request(0, command, 0, 512);
        assert_eq!(client.reply(), Err(EINVAL));
    }
    assert_eq!(client.read(77, 0), Ok(vec![]));
    assert_eq!(client.write(77, &[]), Ok(()));
    assert_eq!(client.read(end - 1, 1).unwrap(), bench.original[MIB - 1..]);

    client.put(&[0x55; 28]);
    assert!(client.was_hung_up_on());
    assert_eq!(server.stop().figures()["requests"], 1);
    assert!(bench.is_untouched());
}

#[test]
fn a_request_of_32_mib_is_served_and_a_longer_one_refused() {
    let bench = Bench::new(0);
    bench.resize(40 * MIB as u64);
    let server = bench.serve("");
    let client = &mut bench.connect();
    // Unaligned, it touches a sector more than one ATA command carries.
    let data = noise(1, 32 * MIB);
    client.write(100, &data).unwrap();
    assert_eq!(client.write(0, &vec![1; 32 * MIB + 1]), Err(EINVAL));
    assert_eq!(client.read(0, 32 * MIB + 1), Err(EINVAL));
    assert_eq!(client.read(0, u32::MAX as usize), Err(EINVAL));
    assert!(client.read(100, data.len()).unwrap() == data);

    // The refusal does not wait for 4 GiB of data.
    client.request(0, WRITE, 0, u32::MAX as usize);
    assert_eq!(client.reply(), Err(EINVAL));
    assert!(client.was_hung_up_on());
    assert!(server.stop().stderr.contains("limit of 32 MiB"));
    assert!(bench.contents()[100..][..data.len()] == data);
}

#[test]
fn unaligned_requests_touch_only_their_own_bytes() {
    for cache in ["off", "classic", "adaptive --write back"] {
        let bench = Bench::new(16 << 10);
        let server = bench.serve(&format!("--cache {cache}"));
        let client = &mut bench.connect();
        let mut expected = bench.original.clone();
        let edges = [0, 1, 300, 511, 512, 513, 1024, 4095, 4608, 16_383, 16_384];
        for (index, &start) in edges.iter().enumerate() {
            for &end in &edges[index + 1..] {
                let read = client.read(start as u64, end - start).unwrap();
                assert!(read == expected[start..end], "{cache}: {start}..{end}");
                let data = noise((start << 16 | end) as u64, end - start);
                client.write(start as u64, &data).unwrap();
                expected[start..end].copy_from_slice(&data);
                let all = client.read(0, expected.len()).unwrap();
                assert!(all == expected, "{cache}: after writing {start}..{end}");
            }
        }
        server.stop();
        assert!(bench.contents() == expected, "{cache}");
    }
}

#[test]
fn a_client_that_drops_or_stalls_does_not_stop_the_next() {
    let bench = Bench::new(4 * MIB);
    let server = bench.serve("");
    let half_a_write = || {
        let mut client = bench.connect();
        client.request(0, WRITE, 0, 8192);
        client.put(&[1; 4096]);
        client
    };
    let _stalled = half_a_write();
    // More than are served at once, so a connection that was never let go would show.
    for _ in 0..20 {
        drop(half_a_write());
        drop(Client::greet(&bench.socket, 3));
        bench.connect().put(&[0x25, 0x60, 0x95]);
    }
    bench.connect().request(0, READ, 0, 4 * MIB);
    assert!(bench.connect().read(0, 8192).unwrap() == bench.original[..8192]);
    assert!(server.stop().stderr.contains("in the middle of a request"));
    assert!(bench.is_untouched());
}

#[test]
fn clients_that_share_a_sector_keep_each_others_bytes() {
    let bench = Bench::new(MIB);
    let server = bench.serve("");
    std::thread::scope(|scope| {
        for lane in 0..4 {
            let mut client = bench.connect();
            scope.spawn(move || {
                for offset in (lane..256).step_by(4) {
                    client.write(offset, &[offset as u8]).unwrap();
                }
            });
        }
    });
    server.stop();
    assert_eq!(bench.contents()[..256], Vec::from_iter(0..=255));
}
