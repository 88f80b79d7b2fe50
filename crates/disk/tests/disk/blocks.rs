use pagelab_disk::Blocks;

#[test]
fn blocks_keep_their_own_bytes_until_discarded() {
    let mut blocks = Blocks::new(2);
    blocks.write(u32::MAX, b"ab");
    blocks.write(1, b"cd");
    blocks.write(u32::MAX, b"ef");
    blocks.discard(1);
    blocks.write(2, b"gh");
    for (index, expected) in [(u32::MAX, b"ef"), (1, b"\0\0"), (2, b"gh")] {
        let mut bytes = [9; 2];
        blocks.read(index, &mut bytes);
        assert_eq!(&bytes, expected);
    }
    assert_eq!(blocks.held(), 2);
}
