# shellcheck shell=bash
# Sourced by ./run and ./test, which set $root. It installs only what is missing, and says so on standard error.
# It keeps to bash 3.2, which is what macOS has.
#
#   PYTHON         the interpreter to make .venv with
#   SPWM_CHROMIUM  the browser for the tests, if it is not on PATH

venv=${root:?}/.venv
# Marks .venv as made here, and holds the checkout's place. Only such a .venv is ever emptied.
made_here=$venv/.spwm-made
installed=$venv/.spwm-installed
apt_is_updated=

say() { printf 'spwm set-up: %s\n' "$*" >&2; }
have() { command -v "$1" >/dev/null 2>&1; }

# 3 is spwm's own status for "cannot simulate"; 1 would read as a discrepancy.
stop() {
    say "$@"
    exit 3
}

announce() {
    say "running: $*"
    "$@" >&2
}

# system_install WHAT "APT PACKAGES" "HOMEBREW ARGUMENTS"
# shellcheck disable=SC2086  # the lists are meant to split into words
system_install() {
    local sudo=
    say "$1 is missing."
    if have apt-get; then
        if [ "$(id -u)" != 0 ]; then
            have sudo || stop "there is no sudo here. As root, run: apt-get update && apt-get install $2"
            sudo=sudo
        fi
        # One unreachable source fails the update, though the package may well come from another.
        [ -n "$apt_is_updated" ] || announce $sudo apt-get update -qq || say "the update failed; trying all the same."
        apt_is_updated=yes
        announce $sudo env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $2 ||
            stop "apt-get could not install $2. Install $1 yourself, then run this again."
    elif have brew; then
        announce brew install $3 || stop "Homebrew could not install $1. Install it yourself, then run this again."
    else
        stop "there is neither apt-get nor Homebrew here. Install $1 yourself, then run this again."
    fi
}

is_new_enough() { "$1" -c 'import sys; sys.exit(sys.version_info < (3, 11))' >/dev/null 2>&1; }

find_python() {
    for python in python3 python3.14 python3.13 python3.12 python3.11 python; do
        is_new_enough "$python" && return
    done
    python=python3
    return 1
}

# Sets $python.
need_python() {
    if [ -n "${PYTHON:-}" ]; then
        python=$PYTHON
    elif ! find_python && { ! have python3 || have brew; }; then
        # Homebrew's Python is always recent, but apt would only offer the old one again.
        system_install "Python 3.11 or later" "python3 python3-venv" python
        hash -r
        find_python || true
    fi
    have "$python" || stop "there is no program $python. Name Python 3.11 or later: PYTHON=/path/to/python3 $0"
    is_new_enough "$python" || stop "spwm needs Python 3.11 or later, but $python is $("$python" -V 2>&1)." \
        "Install a newer one and, if it is not on PATH, name it: PYTHON=/path/to/python3 $0"
}

need_venv() {
    local version
    if [ -f "$made_here" ]; then
        # A virtual environment stops working when it is moved, or when its Python is removed.
        [ "$(cat "$made_here")" = "$root" ] && is_new_enough "$venv/bin/python" && return
    elif [ -e "$venv" ]; then
        is_new_enough "$venv/bin/python" && return
        stop "$venv has no Python 3.11 or later, and this script did not make it. Move it away, then run this again."
    fi
    need_python
    if ! "$python" -c 'import ensurepip, venv' 2>/dev/null; then
        version=$("$python" -c 'import sys; print("%d.%d" % sys.version_info[:2])')
        system_install "Python's venv module" "python$version-venv" "python@$version"
    fi
    say "making the virtual environment $venv with $("$python" -V)."
    # The mark is empty until the environment is whole, so that an interrupted run starts afresh.
    { rm -rf "$venv" && mkdir "$venv" && : >"$made_here" && "$python" -m venv "$venv" >&2; } ||
        stop "could not make $venv; the cause is above."
    printf '%s\n' "$root" >"$made_here"
}

# need_package EXTRA: an editable install, repeated only when pyproject.toml changes.
need_package() {
    local wanted
    need_venv
    wanted="$(cksum <"$root/pyproject.toml") $root"
    [ -x "$venv/bin/spwm" ] && [ "$(cat "$installed$1" 2>/dev/null)" = "$wanted" ] && return
    say "installing spwm and the Python packages that it needs${1:+ for the tests} into $venv. This takes a minute."
    "$venv/bin/python" -c 'import pip' 2>/dev/null || "$venv/bin/python" -m ensurepip >/dev/null
    (cd "$root" && "$venv/bin/python" -m pip install --quiet --disable-pip-version-check --editable ".${1:+[$1]}" >&2) ||
        stop "pip could not install spwm; the cause is above. Mend that, then run this again."
    printf '%s\n' "$wanted" | tee "$installed$1" >"$installed"
}

# The package knows where the library may be. The program's package brings the code models that the library loads.
have_ngspice() {
    have ngspice && "$venv/bin/python" "$root/scripts/has_libngspice.py"
}

need_ngspice() {
    have_ngspice || system_install "ngspice or its shared library" "ngspice libngspice0" "ngspice libngspice"
}

need_gcc() {
    echo '#include <stdio.h>' | gcc -E - >/dev/null 2>&1 || system_install "a C compiler" "gcc libc6-dev" gcc
}

# tests/browser.py looks in the same places.
need_chromium() {
    local browser
    for browser in "${SPWM_CHROMIUM:-chromium}" chromium-browser google-chrome \
        "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome"; do
        have "$browser" && return
        [ -z "${SPWM_CHROMIUM:-}" ] || stop "SPWM_CHROMIUM is $SPWM_CHROMIUM, which is not a program. Mend it, or unset it."
    done
    system_install Chromium chromium "--cask google-chrome"
}
