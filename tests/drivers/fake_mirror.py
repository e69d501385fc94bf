"""A small signed Debian archive in a folder, for the real apt to install from."""

import hashlib
import subprocess
import sysconfig

from tests.drivers.fake_machine import write

LIB = f"usr/lib/{sysconfig.get_config_var('MULTIARCH')}"
TOOLS = ("apt-get", "dpkg-deb", "gpg", "cc")


def run(*command):
    return subprocess.run(command, check=True, capture_output=True).stdout


def build_mirror(root, suites):
    """Makes root/mirror and its key root/key.gpg. `suites` gives the version of every package in each."""
    gpg = ("gpg", "--homedir", root / "gpg", "--batch", "--passphrase", "")
    (root / "gpg").mkdir(mode=0o700)
    architecture = run("dpkg", "--print-architecture").decode().strip()
    packages = _packages(root)
    try:
        run(*gpg, "--quick-generate-key", "Test archive", "ed25519", "sign", "never")
        write(root / "key.gpg", run(*gpg, "--export"))
        for suite, version in suites.items():
            index = "\n".join(
                _deb(root, name, version, architecture, *rest) for name, rest in packages.items()
            )
            folder, listed = root / "mirror/dists" / suite, f"main/binary-{architecture}/Packages"
            write(folder / listed, index.encode())
            digest = hashlib.sha256(index.encode()).hexdigest()
            release = (
                f"Codename: {suite}\nDate: Sat, 01 Jan 2022 00:00:00 UTC\nArchitectures: {architecture}\n"
                f"Components: main\nSHA256:\n {digest} {len(index)} {listed}\n"
            )
            run(*gpg, "--clearsign", "-o", folder / "InRelease", write(root / "Release", release.encode()))
    finally:
        run("gpgconf", "--homedir", root / "gpg", "--kill", "gpg-agent")


def _packages(root):
    """Name -> (dependencies, files). Lavapipe needs libLLVM, and nothing needs libunused."""
    source = write(root / "empty.c", b"int nothing;")
    run("cc", "-shared", source, "-o", root / "llvm.so", "-Wl,-soname,libLLVM.so.1")
    run("cc", "-shared", source, "-o", root / "lvp.so", "-Wl,--no-as-needed", root / "llvm.so")
    plain, lavapipe = (root / "llvm.so").read_bytes(), (root / "lvp.so").read_bytes()
    layer = {"name": "VK_LAYER_KHRONOS_validation", "library_path": "libVkLayer.so", "api_version": "1.4.363"}
    chromium = ("libvk_swiftshader.so", "libVkICD_mock_icd.so")
    return {
        "libc6": ("", {f"{LIB}/libc.so.6": plain}),
        "libllvm": ("libc6", {f"{LIB}/libLLVM.so.1": plain, f"{LIB}/libunused.so.1": plain}),
        "libvulkan1": ("libc6", {f"{LIB}/libvulkan.so.1": plain}),
        "libvulkan-dev": ("absent", {"usr/include/vulkan/vulkan.h": b"/* header */"}),
        "chromium-common": ("absent", {f"usr/lib/chromium/{name}": plain for name in chromium}),
        "mesa-vulkan-drivers": (
            "libllvm, python3:any",
            {
                f"{LIB}/libvulkan_lvp.so": lavapipe,
                "usr/share/vulkan/icd.d/lvp_icd.json": {"ICD": {"library_path": f"/{LIB}/libvulkan_lvp.so"}},
                f"{LIB}/libvulkan_radeon.so": lavapipe,
                "usr/share/vulkan/icd.d/radeon_icd.json": {"ICD": {"library_path": "libvulkan_radeon.so"}},
            },
        ),
        "mesa-drm-shim": (
            "libc6",
            {f"{LIB}/lib{name}_noop_drm_shim.so": plain for name in ("amdgpu", "nouveau")},
        ),
        "vulkan-validationlayers": (
            "libc6",
            {
                f"{LIB}/libVkLayer.so": plain,
                "usr/share/vulkan/explicit_layer.d/VkLayer_khronos_validation.json": {"layer": layer},
            },
        ),
    }


def _deb(root, name, version, architecture, depends, files):
    """Builds a package, and returns its stanza of the index."""
    control = f"Package: {name}\nVersion: {version}\nArchitecture: {architecture}\nDescription: test\n"
    control += f"Depends: {depends}\n" if depends else ""
    tree, file = root / "trees" / name, f"pool/{name}_{version}_{architecture}.deb"
    for path, contents in {**files, "DEBIAN/control": control.encode()}.items():
        write(tree / path, contents)
    (root / "mirror/pool").mkdir(parents=True, exist_ok=True)
    run("dpkg-deb", "--nocheck", "-Znone", "--build", tree, root / "mirror" / file)
    data = (root / "mirror" / file).read_bytes()
    return f"{control}Filename: {file}\nSize: {len(data)}\nSHA256: {hashlib.sha256(data).hexdigest()}\n"
