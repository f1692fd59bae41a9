-- A store as version 0.1.0 wrote it. Never regenerate this: every later version must read it.
PRAGMA application_id = 1129534308;
PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE batches (
        series INTEGER NOT NULL REFERENCES series,
        environment INTEGER NOT NULL REFERENCES environments,
        seed INTEGER NOT NULL,
        first_shot INTEGER NOT NULL,
        shots INTEGER NOT NULL,
        weight REAL NOT NULL,
        total REAL NOT NULL,
        squares REAL NOT NULL,
        difference REAL NOT NULL,
        difference_squares REAL NOT NULL,
        failures INTEGER NOT NULL,
        impossible INTEGER NOT NULL,
        unconverged INTEGER NOT NULL,
        convergence REAL NOT NULL,
        seconds REAL NOT NULL,
        close_calls INTEGER NOT NULL,
        PRIMARY KEY (series, seed, first_shot, shots DESC)
    ) WITHOUT ROWID;
INSERT INTO "batches" VALUES(1,1,1,0,1000,1000.0,1.16191036818968711945e+02,2.31776174078369656683e+01,0.0,0.0,117,0,0,0.0,6.15213999999975058585e-04,0);
INSERT INTO "batches" VALUES(1,1,2,0,2000,2000.0,2.44997070440247227901e+02,5.0834800272182192769e+01,0.0,0.0,234,0,0,0.0,6.32350000000059253579e-04,0);
INSERT INTO "batches" VALUES(2,1,1,0,1000,1000.0,2.6931989539061328288e+02,9.30134194111317356111e+01,0.0,0.0,0,0,0,0.0,0.0,0);
INSERT INTO "batches" VALUES(2,1,2,0,2000,2000.0,5.51991322738073222345e+02,1.94162270168065020925e+02,0.0,0.0,0,0,0,0.0,0.0,0);
INSERT INTO "batches" VALUES(3,1,1,0,1000,1000.0,4.39282146049169682552e+02,2.87607638245062332774e+02,0.0,0.0,0,0,0,0.0,0.0,0);
INSERT INTO "batches" VALUES(3,1,2,0,2000,2000.0,9.09601757769247569723e+02,6.08721783599916079756e+02,0.0,0.0,0,0,0,0.0,0.0,0);
INSERT INTO "batches" VALUES(4,1,1,0,1000,1000.0,8.98510289284942814409e+02,8.13973161177736415083e+02,0.0,0.0,0,0,0,0.0,0.0,0);
INSERT INTO "batches" VALUES(4,1,2,0,2000,2000.0,1.78755027293595776432e+03,1.61167545966386978762e+03,0.0,0.0,0,0,0,0.0,0.0,0);
CREATE TABLE environments (id INTEGER PRIMARY KEY, versions TEXT NOT NULL UNIQUE);
INSERT INTO "environments" VALUES(1,'{"css-decoders": "0.1.0", "python": "3.11.7", "machine": "x86_64", "ldpc": "2.4.1", "numba": "0.68.1", "numpy": "2.4.6", "pymatching": "2.4.0", "scipy": "1.17.1", "stim": "1.16.0"}');
CREATE TABLE series (id INTEGER PRIMARY KEY, description TEXT NOT NULL UNIQUE);
INSERT INTO "series" VALUES(1,'{"labels": {"approximate": false, "code": "rotated", "distance": 3, "engine": "trellis", "estimator": "posterior", "noise": "BitFlip", "observables": 2, "p": null, "quantity": "ml", "student_noise": "", "student_p": null, "variant": ""}, "options": {}, "resolution": 0.0, "student": "84c6a69034e4571553b5ae3f947b5930216f40f7d627d856f033387ece1fb120", "syndromes": null, "teacher": "84c6a69034e4571553b5ae3f947b5930216f40f7d627d856f033387ece1fb120", "teacher_engine": "trellis"}');
INSERT INTO "series" VALUES(2,'{"labels": {"approximate": false, "code": "rotated", "distance": 3, "engine": "trellis", "estimator": "posterior", "noise": "BitFlip", "observables": 2, "p": null, "quantity": "mutual_trace_distance", "student_noise": "", "student_p": null, "variant": ""}, "options": {}, "resolution": 0.0, "student": "84c6a69034e4571553b5ae3f947b5930216f40f7d627d856f033387ece1fb120", "syndromes": null, "teacher": "84c6a69034e4571553b5ae3f947b5930216f40f7d627d856f033387ece1fb120", "teacher_engine": "trellis"}');
INSERT INTO "series" VALUES(3,'{"labels": {"approximate": false, "code": "rotated", "distance": 3, "engine": "trellis", "estimator": "posterior", "noise": "BitFlip", "observables": 2, "p": null, "quantity": "mutual_information_bits", "student_noise": "", "student_p": null, "variant": ""}, "options": {}, "resolution": 0.0, "student": "84c6a69034e4571553b5ae3f947b5930216f40f7d627d856f033387ece1fb120", "syndromes": null, "teacher": "84c6a69034e4571553b5ae3f947b5930216f40f7d627d856f033387ece1fb120", "teacher_engine": "trellis"}');
INSERT INTO "series" VALUES(4,'{"labels": {"approximate": false, "code": "rotated", "distance": 3, "engine": "trellis", "estimator": "posterior", "noise": "BitFlip", "observables": 2, "p": null, "quantity": "root_purity", "student_noise": "", "student_p": null, "variant": ""}, "options": {}, "resolution": 0.0, "student": "84c6a69034e4571553b5ae3f947b5930216f40f7d627d856f033387ece1fb120", "syndromes": null, "teacher": "84c6a69034e4571553b5ae3f947b5930216f40f7d627d856f033387ece1fb120", "teacher_engine": "trellis"}');
COMMIT;
