# The bundle, for every system. build.py prepares the folder that this reads.
import os
import re
import sys
from pathlib import Path

from halibut_engine.version import VERSION

work = Path(os.environ["HALIBUT_BUILD"])
source = work / "source"
DATA_PACKAGES = ["halibut_manual", "halibut_resources", "halibut_samples"]
# Qt's hooks bring plug-ins that we never load, and each of those brings its libraries.
UNUSED = re.compile(
    r"Qt[/\\]translations|PySide6[/\\]translations|opengl32sw|egldeviceintegrations|xcbglinteg"
    r"|plugins[/\\](generic|tls|networkinformation)|q(eglfs|linuxfb|minimal|vkkhr|vnc|gtk3|pdf)"
    r"|virtualkeyboard|Qt6(EglF|Pdf|Qml|Quick|VirtualKeyboard)|mpl-data[/\\](sample_data|images)"
    r"|pyqtgraph[/\\]icons[/\\]peegee|lib(gtk|gdk|atk|atspi|cairo|pango|epoxy)"
    r"|api-ms-win-|ucrtbase"  # every Windows that Qt runs on has these
)



def version_resource(name):
    """What Windows shows under a program's Properties, and in the Task Manager."""
    if sys.platform != "win32":
        return None
    from PyInstaller.utils.win32 import versioninfo as info

    numbers = (*map(int, VERSION.split(".")), 0)
    texts = {
        "ProductName": "Halibut Desktop",
        "FileDescription": "Halibut command line" if name == "halibut" else "Halibut Desktop",
        "ProductVersion": VERSION,
        "FileVersion": VERSION,
        "InternalName": name,
        "OriginalFilename": f"{name}.exe",
        "LegalCopyright": "See THIRD-PARTY-LICENCES.txt",
    }
    english = info.StringTable("040904B0", [info.StringStruct(*pair) for pair in texts.items()])
    language = info.VarFileInfo([info.VarStruct("Translation", [0x409, 1200])])
    return info.VSVersionInfo(
        info.FixedFileInfo(numbers, numbers), [info.StringFileInfo([english]), language]
    )


analysis = Analysis(
    [str(Path(SPECPATH) / "launcher.py")],
    pathex=[str(source)],
    datas=[(str(source / name), name) for name in DATA_PACKAGES],
    hiddenimports=[*DATA_PACKAGES, "openpyxl", "xlrd"],
    # A cluster's workers need the same Python as its client, so Dask is for pip installations.
    excludes=[
        *("dask", "distributed", "tornado", "fsspec", "yaml", "jinja2", "pygments"),
        *("tkinter", "pytest", "_pytest", "hypothesis", "mypy", "setuptools", "rich", "readline"),
        *("sqlite3", "PIL._avif", "PIL._webp", "PySide6.QtNetwork", "numba.np.ufunc.tbbpool"),
    ],
    hooksconfig={"matplotlib": {"backends": ["Agg", "PDF", "SVG"]}},
    # rdata looks for its own folder when it is imported.
    # numba keeps its cache beside a kernel's source; python-docx finds its templates from its own.
    module_collection_mode={"halibut_engine": "py", "docx": "pyz+py", "rdata": "pyz+py"},
)
archive = PYZ(analysis.pure)
programs = [
    EXE(
        archive,
        analysis.scripts,
        exclude_binaries=True,
        name=name,
        console=name == "halibut",
        icon={"win32": str(work / "icon.ico")}.get(sys.platform),
        version=version_resource(name),
    )
    for name in ("halibut-desktop", "halibut")
]
folder = COLLECT(
    *programs,
    [entry for entry in analysis.binaries + analysis.datas if not UNUSED.search(entry[0] + entry[1])],
    name="bundle",
)
if sys.platform == "darwin":
    kind = "org.halibut-desktop.project"
    BUNDLE(
        folder,
        name="Halibut Desktop.app",
        icon=str(work / "icon.icns"),
        bundle_identifier="org.halibut-desktop.app",
        version=VERSION,
        info_plist={
            "CFBundleExecutable": "halibut-desktop",
            "LSBackgroundOnly": False,  # which the console program would otherwise switch on
            "NSHighResolutionCapable": True,
            "CFBundleDocumentTypes": [
                {
                    "CFBundleTypeName": "Halibut project",
                    "CFBundleTypeRole": "Editor",
                    "LSHandlerRank": "Owner",
                    "LSItemContentTypes": [kind],
                }
            ],
            "UTExportedTypeDeclarations": [
                {
                    "UTTypeIdentifier": kind,
                    "UTTypeDescription": "Halibut project",
                    "UTTypeConformsTo": ["public.data"],
                    "UTTypeTagSpecification": {"public.filename-extension": ["halibut"]},
                }
            ],
        },
    )
