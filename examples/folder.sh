#!/bin/sh
# Search a folder from the command line. Run it again after an edit: only what changed is read.
set -e
cd "$(dirname "$0")"
mathbridge sync notes --index example-notes --base-url 'https://example.org/{stem}.html'
mathbridge search 'area pi*R^2' --index example-notes
