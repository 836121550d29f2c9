#!/bin/sh
# Builds the C library, and installs it with its headers, a pkg-config file and a CMake package.
#
#     packaging/install.sh PREFIX
#
# LIBDIR is the library folder within PREFIX, `lib` by default. DESTDIR stages the files for a package.
# DYCAPPON_BUILD_FLAGS replaces cargo's `--release --features capi`.
# Outside /usr and /usr/local, the installed tree can be moved as a whole.
# On systems without ELF libraries, use cargo-c.
set -eu

fail() {
    echo "install.sh: $1" >&2
    exit 2
}

[ $# -eq 1 ] && [ -n "$1" ] && [ "${1#-}" = "$1" ] || fail "give one folder: packaging/install.sh PREFIX"
case $(uname -s) in
Darwin | MINGW* | MSYS* | CYGWIN*) fail "this system has no ELF libraries; use cargo cinstall" ;;
esac
libdir=${LIBDIR:-lib}
case $libdir in
/* | */ | *.* | *//*) fail "LIBDIR must be a plain path within PREFIX, such as lib64" ;;
esac
cargo=${CARGO:-cargo}
command -v "$cargo" >/dev/null || fail "cargo is not on the PATH; under sudo, stage with DESTDIR instead"

root=$(cd "$(dirname "$0")/.." && pwd)
prefix=${DESTDIR:-}$1
lib=$prefix/$libdir
version=$(sed -n '/^version = /{s/.*"\(.*\)"/\1/p;q;}' "$root/Cargo.toml")
soname=libdycappon.so.${version%%.*}
mkdir -p "$prefix/include" "$lib/pkgconfig" "$lib/cmake/dycappon"

# The SONAME is set here: from build.rs it would leak into the libraries of Rust users.
messages=$("$cargo" rustc --locked ${DYCAPPON_BUILD_FLAGS:---release --features capi} --manifest-path "$root/Cargo.toml" --lib \
    --crate-type cdylib,staticlib --message-format json \
    -- -C "link-arg=-Wl,-soname,$soname" --print native-static-libs) ||
    fail "the build failed; run cargo build --features capi to see why"
built=$(printf '%s\n' "$messages" | sed -n 's|.*"\([^"]*\)/libdycappon\.so".*|\1|p')
system_libs=$(printf '%s\n' "$messages" | sed -n 's/.*"message":"native-static-libs: \([^"]*\)".*/\1/p')
# The compiler adds these two itself, and libgcc_s would stop a fully static link.
system_libs=$(echo " $system_libs " | sed 's/ -lgcc_s / /; s/ -lc / /; s/^ *//; s/ *$//')
[ -n "$built" ] || fail "cargo did not say where it put the library"

install -m 644 "$root/include/dycappon.h" "$root/include/dycappon.hpp" "$prefix/include"
install -m 644 "$built/libdycappon.a" "$lib"
install -m 755 "$built/libdycappon.so" "$lib/libdycappon.so.$version"
ln -sf "libdycappon.so.$version" "$lib/$soname"
ln -sf "$soname" "$lib/libdycappon.so"

# The fifth byte of an ELF file is 1 for 32 bits, and 2 for 64.
pointer_bytes=$((4 * $(od -An -j4 -N1 -tu1 "$built/libdycappon.so")))
lib_to_prefix=$(echo "$libdir" | sed 's|[^/][^/]*|..|g')
# pkg-config leaves out the system's own folders only if they are spelt plainly.
case ${1%/} in
"" | /usr | /usr/local) pc_prefix=${1%/} ;;
*) pc_prefix="\${pcfiledir}/../$lib_to_prefix" ;;
esac

# fill TEMPLATE FILE
fill() {
    sed -e "s|@VERSION@|$version|g" -e "s|@SONAME@|$soname|g" -e "s|@LIBDIR@|$libdir|g" \
        -e "s|@LIB_TO_PREFIX@|$lib_to_prefix|g" -e "s|@PC_PREFIX@|$pc_prefix|g" \
        -e "s|@POINTER_BYTES@|$pointer_bytes|g" -e "s|@SYSTEM_LIBS@|$system_libs|g" \
        "$root/packaging/$1.in" >"$2"
    chmod 644 "$2"
}
fill dycappon.pc "$lib/pkgconfig/dycappon.pc"
fill dycappon-config.cmake "$lib/cmake/dycappon/dycappon-config.cmake"
fill dycappon-config-version.cmake "$lib/cmake/dycappon/dycappon-config-version.cmake"
if [ "$libdir" != lib ]; then
    mkdir -p "$prefix/share/cmake/dycappon"
    fill forward.cmake "$prefix/share/cmake/dycappon/dycappon-config.cmake"
    fill dycappon-config-version.cmake "$prefix/share/cmake/dycappon/dycappon-config-version.cmake"
fi
echo "Installed dycappon $version in $prefix"
