"""Makes a folder look like an installation of a plugin package."""


def install(folder, package, source, version="1.0"):
    """With `folder` on the path, the package's one module is found through its entry point."""
    module = package.replace("-", "_")
    (folder / f"{module}.py").write_text(source)
    info = folder / f"{module}-{version}.dist-info"
    info.mkdir()
    (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {package}\nVersion: {version}\n")
    (info / "entry_points.txt").write_text(f"[tscopf]\nplugin = {module}\n")


def offering(name, b="[1 / 4, 3 / 4]"):
    """The source of a package that offers Ralston's method under this name."""
    return f"""
import tscopf

class Method(tscopf.RungeKutta):
    name = {name!r}
    order = 2
    a = [[0, 0], [2 / 3, 0]]
    b = {b}

@tscopf.hookimpl
def register_integrators():
    return [Method]
"""
