"""tle-updater's tables, as the migrations that make them. Released ones never change."""

MIGRATIONS = (
    """
    CREATE TABLE current (norad_id INT PRIMARY KEY, epoch_s REAL, origin TEXT, elements TEXT);
    CREATE TABLE history (
        norad_id INT, epoch_s REAL, origin TEXT, elements TEXT, PRIMARY KEY (norad_id, epoch_s));
    CREATE TABLE transponders (feed TEXT, origin TEXT, subject TEXT, transponder TEXT);
    CREATE INDEX transponders_subject ON transponders (subject);
    CREATE TABLE standings (key TEXT PRIMARY KEY, standing TEXT);
    CREATE TABLE requests (provider TEXT, time_s REAL, status INT, size_bytes INT)
    """,
    "CREATE TABLE wishes (norad_id INT PRIMARY KEY, wish TEXT)",
    """
    CREATE TABLE announced (
        norad_id INT, origin TEXT, elements TEXT, PRIMARY KEY (norad_id, origin));
    CREATE TABLE heirs (former INT PRIMARY KEY, norad_id INT)
    """,
    # The columns of `sets` are those of StoredSet. A migrated file's `feed` is its own path, until
    # its folder is read. The last sets of the history come too, for a withdrawal to return to.
    """
    CREATE TABLE sets (
        row INTEGER PRIMARY KEY, norad_id INT, name TEXT, feed TEXT, origin TEXT, epoch_s REAL,
        valid_from_s REAL, arrival INT DEFAULT 1, is_prelaunch INT DEFAULT 0,
        was_ahead INT DEFAULT 0, dropped_s REAL, is_removed INT DEFAULT 0,
        is_withdrawn INT DEFAULT 0, elements TEXT, UNIQUE (norad_id, epoch_s, origin));
    CREATE INDEX sets_feed ON sets (feed, origin);
    CREATE INDEX sets_origin ON sets (origin);
    INSERT INTO sets (norad_id, name, feed, origin, epoch_s, valid_from_s, is_prelaunch, elements)
        SELECT norad_id, json_extract(elements, '$.OBJECT_NAME'), origin, origin, epoch_s, epoch_s,
            json_extract(elements, '$.USER_DEFINED_LAUNCH') IS NOT NULL, elements FROM current;
    INSERT INTO sets (norad_id, name, feed, origin, epoch_s, valid_from_s, dropped_s, elements)
        SELECT h.norad_id, json_extract(h.elements, '$.OBJECT_NAME'), h.origin, h.origin,
            h.epoch_s, h.epoch_s, h.epoch_s, h.elements
        FROM current c CROSS JOIN history h WHERE h.rowid IN (
            SELECT rowid FROM history WHERE norad_id = c.norad_id AND epoch_s < c.epoch_s
            ORDER BY epoch_s DESC LIMIT 3)
        AND json_extract(h.elements, '$.USER_DEFINED_LAUNCH') IS NULL;
    DROP TABLE current;
    CREATE TABLE withdrawn (position INTEGER PRIMARY KEY, norad_id INT, elements TEXT);
    CREATE INDEX withdrawn_norad_id ON withdrawn (norad_id);
    CREATE TABLE bad_rows (feed TEXT, origin TEXT, subject TEXT, problem TEXT);
    CREATE TABLE feeds_read (feed TEXT PRIMARY KEY, fingerprint TEXT);
    CREATE TABLE notes (key TEXT PRIMARY KEY, value TEXT)
    """,
    # The new columns of `transponders` are those of Listing.
    """
    ALTER TABLE transponders ADD COLUMN signal TEXT DEFAULT '';
    ALTER TABLE transponders ADD COLUMN service TEXT DEFAULT '';
    ALTER TABLE transponders ADD COLUMN is_unconfirmed INT DEFAULT 0;
    ALTER TABLE transponders ADD COLUMN is_inherited INT DEFAULT 0;
    ALTER TABLE transponders ADD COLUMN place TEXT DEFAULT '';
    UPDATE transponders SET place = origin || ': ' || subject;
    CREATE TABLE unused_transponders (feed TEXT, origin TEXT, subject TEXT, reason TEXT);
    CREATE TABLE chosen_transponders (norad_id INT PRIMARY KEY, chosen TEXT)
    """,
)
