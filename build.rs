//! Under `capi`, writes the C header to `OUT_DIR`. A test compares it with the committed one.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    #[cfg(feature = "capi")]
    write_header();
}

#[cfg(feature = "capi")]
fn write_header() {
    println!("cargo::rerun-if-changed=src/ffi");
    let out_dir = std::env::var_os("OUT_DIR").expect("cargo sets OUT_DIR");
    let config =
        cbindgen::Config::from_file("src/ffi/cbindgen.toml").expect("a valid configuration");
    let builder = cbindgen::Builder::new().with_config(config).with_src("src/ffi/mod.rs");
    let header = builder.generate().expect("the ffi module parses");
    header.write_to_file(std::path::Path::new(&out_dir).join("dycappon.h"));
}
