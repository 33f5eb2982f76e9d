"""What every command runs on: its declaration, its run, parallel work and the console."""
