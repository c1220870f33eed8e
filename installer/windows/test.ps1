# Installs, runs the self-test, opens the window and uninstalls. It replaces any installation of
# this user's, so it is meant for a build machine.  Usage: test.ps1 INSTALLER
param([Parameter(Mandatory)][string]$Installer)
$ErrorActionPreference = 'Stop'
$installed = "$env:LOCALAPPDATA\Programs\Halibut Desktop"

if ((Start-Process $Installer '/S' -Wait -PassThru).ExitCode) { throw 'The installer failed.' }
$report = & "$installed\halibut.exe" selftest
$report
if ($LASTEXITCODE) { throw 'The self-test failed.' }
if ($report -notcontains 'Nothing had to be compiled.') { throw 'Kernels had to be compiled.' }
& "$installed\halibut.exe" export sample:greenland-halibut-2015 -o "$env:TEMP\working paper.docx"
if ($LASTEXITCODE) { throw 'The export failed.' }

$window = Start-Process "$installed\halibut-desktop.exe" -PassThru
Start-Sleep 20
$window.Refresh()
if ($window.MainWindowTitle -ne 'Halibut Desktop') { throw 'The window did not open.' }
$window.CloseMainWindow() | Out-Null
if (-not $window.WaitForExit(30000)) { throw 'The window did not close.' }

Start-Process "$installed\uninstall.exe" '/S' -Wait
if (Test-Path $installed) { throw 'The uninstaller left files behind.' }
'The installer passed.'
