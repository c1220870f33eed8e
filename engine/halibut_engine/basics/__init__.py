"""What every part uses: errors, wording, progress, memory and the user's own folder."""
