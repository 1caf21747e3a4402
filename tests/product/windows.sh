#!/usr/bin/env bash
# Installs the wheel into Windows' own Python under Wine, and runs the demo and some tests there.
# Arguments go to pytest. It needs Debian's wine, wine64, unzip and binutils, and micromamba.
set -euo pipefail
root=$(cd "$(dirname "$0")/../.." && pwd)
work=$root/.venv-windows
python=$work/python
pip=("$root/.venv/bin/python" -m pip --quiet --disable-pip-version-check)

for program in wine unzip ld micromamba; do
    command -v "$program" >/dev/null || { echo "$program is missing. Install it first." >&2; exit 1; }
done

export WINEPREFIX=$work/prefix WINEDEBUG=-all WINEARCH=win64 LANG=C.UTF-8
export WINEDLLOVERRIDES='mscoree,mshtml=;ucrtbase=n,b' WINEPATH="Z:$python;Z:$python/Library/bin"

# Under Wine 8, Python fails if its output is a plain file, so it gets a pipe.
windows() { wine "$@" </dev/null 2>&1 | cat; }

scratch=$(mktemp -d)
trap 'wineserver -k || true; rm -rf "$scratch"' EXIT
mkdir -p "$work" "$scratch/source"
git -C "$root" ls-files -z | tar -C "$root" --null -T - -c | tar -C "$scratch/source" -x
"${pip[@]}" wheel --no-deps --wheel-dir "$scratch" "$scratch/source"

if [[ ! $work/done -nt $root/constraints.txt ]]; then
    rm -rf "$python" "$WINEPREFIX"
    CONDA_OVERRIDE_WIN=10 micromamba create --yes --quiet --root-prefix "$work/mamba" \
        --prefix "$python" --platform win-64 --override-channels -c conda-forge python=3.11 ucrt
    # Wine would confuse lib/ with Lib/.
    rm -rf "${python:?}/lib" "${python:?}/bin"
    # pip reads markers for this system, so Windows' own dependency, colorama, is named here.
    "${pip[@]}" download --dest "$scratch/libraries" --platform win_amd64 --python-version 3.11 \
        --only-binary :all: -c "$root/constraints.txt" "$scratch"/*.whl colorama pip \
        pytest pytest-mock pytest-timeout pytest-xdist hypothesis httpx paho-mqtt pyarrow
    rm "$scratch"/libraries/gustflow-*
    for wheel in "$scratch"/libraries/*.whl; do unzip -qo "$wheel" -d "$python/Lib/site-packages"; done
    { wineboot -i; wine winecfg -v win10; } </dev/null >/dev/null 2>&1
    # Wine links Documents and the like to the real home folder.
    find "$WINEPREFIX/drive_c/users" -maxdepth 2 -type l -delete
    # Wine 8 lacks a library that pydantic needs, and a function that pyserial looks up.
    printf 'LIBRARY bcryptprimitives.dll\nEXPORTS\nProcessPrng = advapi32.SystemFunction036\n' \
        >"$scratch/random.def"
    ld -m i386pep --shared -e 0 "$scratch/random.def" \
        -o "$WINEPREFIX/drive_c/windows/system32/bcryptprimitives.dll"
    sed -i 's/= cfgmgr32.CM_MapCrToWin32Err/= lambda code, default: default/' \
        "$python/Lib/site-packages/serial/tools/list_ports_windows.py"
    touch "$work/done"
fi

# Wine's services inherit the first program's output, so a pipe from that one would never close.
{ wineserver -k || true; wineserver -w; wineserver -p; wineboot; } </dev/null >/dev/null 2>&1
windows "$python/python.exe" -m pip install --quiet --no-index --no-deps --no-compile \
    --force-reinstall "Z:$(echo "$scratch"/gustflow-*.whl)"
(cd "$scratch" && windows "$python/Scripts/gustflow.exe" demo)
cd "$root"
windows "$python/python.exe" -m pytest -p no:cacheprovider "$@"
