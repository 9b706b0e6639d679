use quadriga_testing::run_example;

#[test]
fn the_triangle_is_whole_across_the_gpus_bands() {
    let (picture, printed) = run_example("triangle", &[]);
    assert!(printed.lines().count() >= 2, "{printed}");
    let covered = picture.fraction(|pixel| pixel != [0, 0, 0, 255]);
    assert!((covered - 0.7 * 0.8 / 2.0).abs() < 0.001, "{covered}");
    for (channel, (x, y)) in [(320, 60), (110, 428), (530, 428)].into_iter().enumerate() {
        assert!(picture.at(x, y)[channel] > 240, "{:?}", picture.at(x, y));
    }
    assert!((60..428).all(|y| picture.at(320, y + 1)[0] <= picture.at(320, y)[0]));
}
