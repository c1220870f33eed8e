; Installs for one user, without administrator rights. build.py defines VERSION, BUNDLE, ICON and
; OUTPUT. WINE makes a 64-bit installer, which is the only kind that Wine runs unaided.
!ifdef WINE
  Target amd64-unicode
!else
  Unicode true
!endif
!include LogicLib.nsh
!include FileFunc.nsh
!include MUI2.nsh

!define NAME "Halibut Desktop"
!define KIND "HalibutDesktop.Project"
!define LISTED "Software\Microsoft\Windows\CurrentVersion\Uninstall\HalibutDesktop"
!define BY_NAME "Software\Microsoft\Windows\CurrentVersion\App Paths\halibut.exe"

Name "${NAME}"
BrandingText "${NAME} ${VERSION}"
OutFile "${OUTPUT}"
RequestExecutionLevel user
ManifestDPIAware true
SetCompressor /SOLID lzma
AllowSkipFiles off
; A folder of our own, so that removing `_internal` cannot touch another program's.
InstallDir "$LOCALAPPDATA\Programs\${NAME}"

VIProductVersion "${VERSION}.0"
VIAddVersionKey ProductName "${NAME}"
VIAddVersionKey FileDescription "${NAME} installer"
VIAddVersionKey FileVersion "${VERSION}"
VIAddVersionKey LegalCopyright "See THIRD-PARTY-LICENCES.txt"

!define MUI_ICON "${ICON}"
!define MUI_UNICON "${ICON}"
!define MUI_WELCOMEPAGE_TEXT "This installs ${NAME} ${VERSION} for you alone. It needs no \
  administrator rights and no network, and it leaves your projects as they are."
!define MUI_FINISHPAGE_RUN "$INSTDIR\halibut-desktop.exe"
!insertmacro MUI_PAGE_WELCOME
!insertmacro MUI_PAGE_INSTFILES
!insertmacro MUI_PAGE_FINISH
!insertmacro MUI_UNPAGE_CONFIRM
!insertmacro MUI_UNPAGE_INSTFILES
!insertmacro MUI_LANGUAGE English

; A running program cannot be opened for writing.
!macro RefuseIfRunning program
  ${DoWhile} ${FileExists} "$INSTDIR\${program}"
    ClearErrors
    FileOpen $0 "$INSTDIR\${program}" a
    ${IfNot} ${Errors}
      FileClose $0
      ${Break}
    ${EndIf}
    ${If} ${Cmd} `MessageBox MB_RETRYCANCEL "Close ${NAME} first." /SD IDCANCEL IDCANCEL`
      SetErrorLevel 2
      Quit
    ${EndIf}
  ${Loop}
!macroend

!macro RemoveBundle
  !insertmacro RefuseIfRunning halibut.exe
  !insertmacro RefuseIfRunning halibut-desktop.exe
  ${If} ${FileExists} "$INSTDIR\halibut.exe"
    RMDir /r "$INSTDIR\_internal"
  ${EndIf}
  Delete "$INSTDIR\halibut.exe"
  Delete "$INSTDIR\halibut-desktop.exe"
  Delete "$INSTDIR\THIRD-PARTY-LICENCES.txt"
!macroend

!macro AnnounceFileTypes
  System::Call "shell32::SHChangeNotify(i 0x08000000, i 0, p 0, p 0)"
!macroend

Section
  !insertmacro RemoveBundle
  SetOutPath "$INSTDIR"
  File /r "${BUNDLE}\*"
  WriteUninstaller "$INSTDIR\uninstall.exe"
  SetOutPath "$DOCUMENTS" ; where the shortcuts start
  CreateShortcut "$SMPROGRAMS\${NAME}.lnk" "$INSTDIR\halibut-desktop.exe"
  ; The user's PATH is left alone: NSIS would cut a long one short.
  CreateShortcut "$SMPROGRAMS\Halibut command line.lnk" "$SYSDIR\cmd.exe" \
    '/k set "PATH=$INSTDIR;%PATH%" && halibut --help' "$INSTDIR\halibut.exe"
  WriteRegStr HKCU "${BY_NAME}" "" "$INSTDIR\halibut.exe"

  WriteRegStr HKCU "Software\Classes\.halibut" "" "${KIND}"
  WriteRegStr HKCU "Software\Classes\${KIND}" "" "Halibut project"
  WriteRegStr HKCU "Software\Classes\${KIND}\DefaultIcon" "" "$INSTDIR\halibut-desktop.exe,0"
  WriteRegStr HKCU "Software\Classes\${KIND}\shell\open\command" "" \
    '"$INSTDIR\halibut-desktop.exe" "%1"'
  !insertmacro AnnounceFileTypes

  WriteRegStr HKCU "${LISTED}" DisplayName "${NAME}"
  WriteRegStr HKCU "${LISTED}" DisplayVersion "${VERSION}"
  WriteRegStr HKCU "${LISTED}" DisplayIcon "$INSTDIR\halibut-desktop.exe"
  WriteRegStr HKCU "${LISTED}" InstallLocation "$INSTDIR"
  WriteRegStr HKCU "${LISTED}" UninstallString '"$INSTDIR\uninstall.exe"'
  WriteRegStr HKCU "${LISTED}" QuietUninstallString '"$INSTDIR\uninstall.exe" /S'
  WriteRegDWORD HKCU "${LISTED}" NoModify 1
  WriteRegDWORD HKCU "${LISTED}" NoRepair 1
  ${GetSize} "$INSTDIR" "/S=0K" $0 $1 $2
  WriteRegDWORD HKCU "${LISTED}" EstimatedSize $0
SectionEnd

Section Uninstall
  !insertmacro RemoveBundle
  Delete "$INSTDIR\uninstall.exe"
  RMDir "$INSTDIR" ; only if the user has put nothing there
  Delete "$SMPROGRAMS\${NAME}.lnk"
  Delete "$SMPROGRAMS\Halibut command line.lnk"
  ReadRegStr $0 HKCU "Software\Classes\.halibut" ""
  ${If} $0 == "${KIND}"
    DeleteRegKey HKCU "Software\Classes\.halibut"
  ${EndIf}
  DeleteRegKey HKCU "Software\Classes\${KIND}"
  DeleteRegKey HKCU "${BY_NAME}"
  DeleteRegKey HKCU "${LISTED}"
  !insertmacro AnnounceFileTypes
SectionEnd
