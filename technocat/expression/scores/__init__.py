"""Reading a melody from MusicXML or MIDI."""
