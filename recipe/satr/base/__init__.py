"""What every part needs: errors, safe writing, progress, text files, parallel work and stored arrays."""
