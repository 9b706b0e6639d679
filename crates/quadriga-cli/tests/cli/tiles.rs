//! Pictures in tiles.

use crate::support::*;

#[test]
fn every_format_holds_the_same_picture_in_tiles() {
    let folder = Folder::new();
    let options = "square.obj -r 150x131 --frames 2 --orbit 30";
    for format in ["png", "jpg", "exr"] {
        folder.run(&format!("render {options} -o whole.{format}"));
        folder.run(&format!("render {options} --tile-size 64 --report r.json -o tiled.{format}"));
        let [whole, tiled] =
            ["whole", "tiled"].map(|name| folder.picture(&format!("{name}.{format}")));
        tiled.assert_near(&whole, 3, 0.001, &format!("{format} in tiles"));
        assert_eq!(folder.json("r.json")["frames"], 2);
    }
}

#[test]
fn a_picture_wider_than_any_image_is_drawn_unless_its_format_or_an_effect_forbids() {
    let folder = Folder::new();
    let wide = folder.render("square.obj -r 70001x20 --shading unlit");
    let square = folder.render("square.obj -r 21x20 --shading unlit");
    assert!((0..21).all(|x| wide.at(34_990 + x, 10) == square.at(x, 10)));
    assert_eq!(wide.at(35_000, 10), [255, 0, 0, 255]);

    for (options, status, words) in [
        ("-r 70001x20 -o a.jpg", 2, "at most 65535"),
        ("-r 900x900 --tile-size 128 --post fxaa,bloom -o a.png", 1, "error: bloom cannot"),
    ] {
        let output = folder.command(&format!("render square.obj {options}")).output().unwrap();
        assert_eq!(output.status.code(), Some(status));
        assert!(text(&output.stderr).contains(words), "{}", text(&output.stderr));
    }
    assert_eq!(folder.names(), ["picture.png", "square.obj"]);
}
