"""The interval file: its columns, its manifest, its one writer and its one reader."""
