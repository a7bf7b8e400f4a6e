BEGIN TRANSACTION;
CREATE TABLE alembic_version (
	version_num VARCHAR(32) NOT NULL, 
	CONSTRAINT alembic_version_pkc PRIMARY KEY (version_num)
);
INSERT INTO "alembic_version" VALUES('v3.2.0.a');
CREATE TABLE studies (
	study_id INTEGER NOT NULL, 
	study_name VARCHAR(512) NOT NULL, 
	PRIMARY KEY (study_id)
);
INSERT INTO "studies" VALUES(1,'frozen');
CREATE TABLE study_directions (
	study_direction_id INTEGER NOT NULL, 
	direction VARCHAR(8) NOT NULL, 
	study_id INTEGER NOT NULL, 
	objective INTEGER NOT NULL, 
	PRIMARY KEY (study_direction_id), 
	UNIQUE (study_id, objective), 
	FOREIGN KEY(study_id) REFERENCES studies (study_id)
);
INSERT INTO "study_directions" VALUES(1,'MAXIMIZE',1,0);
CREATE TABLE study_system_attributes (
	study_system_attribute_id INTEGER NOT NULL, 
	study_id INTEGER, 
	"key" VARCHAR(512), 
	value_json TEXT, 
	PRIMARY KEY (study_system_attribute_id), 
	UNIQUE (study_id, "key"), 
	FOREIGN KEY(study_id) REFERENCES studies (study_id)
);
CREATE TABLE study_user_attributes (
	study_user_attribute_id INTEGER NOT NULL, 
	study_id INTEGER, 
	"key" VARCHAR(512), 
	value_json TEXT, 
	PRIMARY KEY (study_user_attribute_id), 
	UNIQUE (study_id, "key"), 
	FOREIGN KEY(study_id) REFERENCES studies (study_id)
);
INSERT INTO "study_user_attributes" VALUES(1,1,'designer','{"version": 1, "request": {"T": 7, "hops": 2, "channel": ["iid:5%", "iid:8%"], "N": null, "survive_burst": null, "max_bytes": 1200, "payload": null, "overhead": 0, "max_loss": 0.01, "min_rate": null, "max_field": null, "field": null, "scheme": ["subset", "symbol-wise"], "objective": "rate", "seed": 0}}');
CREATE TABLE trial_heartbeats (
	trial_heartbeat_id INTEGER NOT NULL, 
	trial_id INTEGER NOT NULL, 
	heartbeat DATETIME NOT NULL, 
	PRIMARY KEY (trial_heartbeat_id), 
	UNIQUE (trial_id), 
	FOREIGN KEY(trial_id) REFERENCES trials (trial_id)
);
CREATE TABLE trial_intermediate_values (
	trial_intermediate_value_id INTEGER NOT NULL, 
	trial_id INTEGER NOT NULL, 
	step INTEGER NOT NULL, 
	intermediate_value FLOAT, 
	intermediate_value_type VARCHAR(7) NOT NULL, 
	PRIMARY KEY (trial_intermediate_value_id), 
	UNIQUE (trial_id, step), 
	FOREIGN KEY(trial_id) REFERENCES trials (trial_id)
);
CREATE TABLE trial_params (
	param_id INTEGER NOT NULL, 
	trial_id INTEGER, 
	param_name VARCHAR(512), 
	param_value FLOAT, 
	distribution_json TEXT, 
	PRIMARY KEY (param_id), 
	UNIQUE (trial_id, param_name), 
	FOREIGN KEY(trial_id) REFERENCES trials (trial_id)
);
INSERT INTO "trial_params" VALUES(1,1,'scheme',1.0,'{"name": "CategoricalDistribution", "attributes": {"choices": ["subset", "symbol-wise"]}}');
INSERT INTO "trial_params" VALUES(2,1,'stage',0.0,'{"name": "CategoricalDistribution", "attributes": {"choices": ["screen", "refine", "confirm"]}}');
INSERT INTO "trial_params" VALUES(3,1,'T',6.0,'{"name": "IntDistribution", "attributes": {"log": false, "step": 1, "low": 0, "high": 7}}');
INSERT INTO "trial_params" VALUES(4,1,'N1',2.0,'{"name": "IntDistribution", "attributes": {"log": false, "step": 1, "low": 0, "high": 7}}');
INSERT INTO "trial_params" VALUES(5,1,'N2',2.0,'{"name": "IntDistribution", "attributes": {"log": false, "step": 1, "low": 0, "high": 7}}');
INSERT INTO "trial_params" VALUES(6,2,'scheme',0.0,'{"name": "CategoricalDistribution", "attributes": {"choices": ["subset", "symbol-wise"]}}');
INSERT INTO "trial_params" VALUES(7,2,'stage',0.0,'{"name": "CategoricalDistribution", "attributes": {"choices": ["screen", "refine", "confirm"]}}');
INSERT INTO "trial_params" VALUES(8,2,'T',6.0,'{"name": "IntDistribution", "attributes": {"log": false, "step": 1, "low": 0, "high": 7}}');
INSERT INTO "trial_params" VALUES(9,2,'N1',2.0,'{"name": "IntDistribution", "attributes": {"log": false, "step": 1, "low": 0, "high": 7}}');
INSERT INTO "trial_params" VALUES(10,2,'N2',2.0,'{"name": "IntDistribution", "attributes": {"log": false, "step": 1, "low": 0, "high": 7}}');
INSERT INTO "trial_params" VALUES(11,2,'subset.j',1.0,'{"name": "IntDistribution", "attributes": {"log": false, "step": 1, "low": 0, "high": 7}}');
INSERT INTO "trial_params" VALUES(12,3,'scheme',0.0,'{"name": "CategoricalDistribution", "attributes": {"choices": ["subset", "symbol-wise"]}}');
INSERT INTO "trial_params" VALUES(13,3,'stage',1.0,'{"name": "CategoricalDistribution", "attributes": {"choices": ["screen", "refine", "confirm"]}}');
INSERT INTO "trial_params" VALUES(14,3,'T',6.0,'{"name": "IntDistribution", "attributes": {"log": false, "step": 1, "low": 0, "high": 7}}');
INSERT INTO "trial_params" VALUES(15,3,'N1',2.0,'{"name": "IntDistribution", "attributes": {"log": false, "step": 1, "low": 0, "high": 7}}');
INSERT INTO "trial_params" VALUES(16,3,'N2',2.0,'{"name": "IntDistribution", "attributes": {"log": false, "step": 1, "low": 0, "high": 7}}');
INSERT INTO "trial_params" VALUES(17,3,'subset.j',1.0,'{"name": "IntDistribution", "attributes": {"log": false, "step": 1, "low": 0, "high": 7}}');
INSERT INTO "trial_params" VALUES(18,4,'scheme',0.0,'{"name": "CategoricalDistribution", "attributes": {"choices": ["subset", "symbol-wise"]}}');
INSERT INTO "trial_params" VALUES(19,4,'stage',2.0,'{"name": "CategoricalDistribution", "attributes": {"choices": ["screen", "refine", "confirm"]}}');
INSERT INTO "trial_params" VALUES(20,4,'T',6.0,'{"name": "IntDistribution", "attributes": {"log": false, "step": 1, "low": 0, "high": 7}}');
INSERT INTO "trial_params" VALUES(21,4,'N1',2.0,'{"name": "IntDistribution", "attributes": {"log": false, "step": 1, "low": 0, "high": 7}}');
INSERT INTO "trial_params" VALUES(22,4,'N2',2.0,'{"name": "IntDistribution", "attributes": {"log": false, "step": 1, "low": 0, "high": 7}}');
INSERT INTO "trial_params" VALUES(23,4,'subset.j',1.0,'{"name": "IntDistribution", "attributes": {"log": false, "step": 1, "low": 0, "high": 7}}');
INSERT INTO "trial_params" VALUES(24,5,'scheme',0.0,'{"name": "CategoricalDistribution", "attributes": {"choices": ["subset", "symbol-wise"]}}');
INSERT INTO "trial_params" VALUES(25,5,'stage',0.0,'{"name": "CategoricalDistribution", "attributes": {"choices": ["screen", "refine", "confirm"]}}');
INSERT INTO "trial_params" VALUES(26,5,'T',7.0,'{"name": "IntDistribution", "attributes": {"log": false, "step": 1, "low": 0, "high": 7}}');
INSERT INTO "trial_params" VALUES(27,5,'N1',2.0,'{"name": "IntDistribution", "attributes": {"log": false, "step": 1, "low": 0, "high": 7}}');
INSERT INTO "trial_params" VALUES(28,5,'N2',3.0,'{"name": "IntDistribution", "attributes": {"log": false, "step": 1, "low": 0, "high": 7}}');
INSERT INTO "trial_params" VALUES(29,5,'subset.j',1.0,'{"name": "IntDistribution", "attributes": {"log": false, "step": 1, "low": 0, "high": 7}}');
INSERT INTO "trial_params" VALUES(30,6,'scheme',0.0,'{"name": "CategoricalDistribution", "attributes": {"choices": ["subset", "symbol-wise"]}}');
INSERT INTO "trial_params" VALUES(31,6,'stage',2.0,'{"name": "CategoricalDistribution", "attributes": {"choices": ["screen", "refine", "confirm"]}}');
INSERT INTO "trial_params" VALUES(32,6,'T',7.0,'{"name": "IntDistribution", "attributes": {"log": false, "step": 1, "low": 0, "high": 7}}');
INSERT INTO "trial_params" VALUES(33,6,'N1',2.0,'{"name": "IntDistribution", "attributes": {"log": false, "step": 1, "low": 0, "high": 7}}');
INSERT INTO "trial_params" VALUES(34,6,'N2',3.0,'{"name": "IntDistribution", "attributes": {"log": false, "step": 1, "low": 0, "high": 7}}');
INSERT INTO "trial_params" VALUES(35,6,'subset.j',1.0,'{"name": "IntDistribution", "attributes": {"log": false, "step": 1, "low": 0, "high": 7}}');
CREATE TABLE trial_system_attributes (
	trial_system_attribute_id INTEGER NOT NULL, 
	trial_id INTEGER, 
	"key" VARCHAR(512), 
	value_json TEXT, 
	PRIMARY KEY (trial_system_attribute_id), 
	UNIQUE (trial_id, "key"), 
	FOREIGN KEY(trial_id) REFERENCES trials (trial_id)
);
INSERT INTO "trial_system_attributes" VALUES(1,1,'constraints:max_loss','-0.41475209485323183');
INSERT INTO "trial_system_attributes" VALUES(2,1,'constraints:min_rate','-0.5994983277591973');
INSERT INTO "trial_system_attributes" VALUES(3,1,'constraints:misfit','0.0');
INSERT INTO "trial_system_attributes" VALUES(4,2,'constraints:max_loss','0.09666481795676884');
INSERT INTO "trial_system_attributes" VALUES(5,2,'constraints:min_rate','-0.6');
INSERT INTO "trial_system_attributes" VALUES(6,2,'constraints:misfit','0.0');
INSERT INTO "trial_system_attributes" VALUES(7,3,'constraints:max_loss','0.04757817071803405');
INSERT INTO "trial_system_attributes" VALUES(8,3,'constraints:min_rate','-0.6');
INSERT INTO "trial_system_attributes" VALUES(9,3,'constraints:misfit','0.0');
INSERT INTO "trial_system_attributes" VALUES(10,4,'constraints:max_loss','0.03501727783761854');
INSERT INTO "trial_system_attributes" VALUES(11,4,'constraints:min_rate','-0.6');
INSERT INTO "trial_system_attributes" VALUES(12,4,'constraints:misfit','0.0');
INSERT INTO "trial_system_attributes" VALUES(13,5,'constraints:max_loss','-0.6803977500803136');
INSERT INTO "trial_system_attributes" VALUES(14,5,'constraints:min_rate','-0.545');
INSERT INTO "trial_system_attributes" VALUES(15,5,'constraints:misfit','0.0');
INSERT INTO "trial_system_attributes" VALUES(16,6,'constraints:max_loss','-0.6883058232904484');
INSERT INTO "trial_system_attributes" VALUES(17,6,'constraints:min_rate','-0.545');
INSERT INTO "trial_system_attributes" VALUES(18,6,'constraints:misfit','0.0');
CREATE TABLE trial_user_attributes (
	trial_user_attribute_id INTEGER NOT NULL, 
	trial_id INTEGER, 
	"key" VARCHAR(512), 
	value_json TEXT, 
	PRIMARY KEY (trial_user_attribute_id), 
	UNIQUE (trial_id, "key"), 
	FOREIGN KEY(trial_id) REFERENCES trials (trial_id)
);
INSERT INTO "trial_user_attributes" VALUES(1,1,'key','"[\"symbol-wise\", 6, [2, 2], {}, \"screen\"]"');
INSERT INTO "trial_user_attributes" VALUES(2,1,'worker','{"host": "worker", "pid": 2207, "run": "e52c4cb4884c471881bc84bf8e432be8"}');
INSERT INTO "trial_user_attributes" VALUES(3,1,'result','{"rate": 0.5994983277591973, "loss": 0.0058524790514676815, "bytes": 1196, "measured": {"value": 0.0058524790514676815, "low": 0.0058524790514676815, "high": 0.0058524790514676815, "method": "exact"}}');
INSERT INTO "trial_user_attributes" VALUES(4,2,'key','"[\"subset\", 6, [2, 2], {\"j\": 1}, \"screen\"]"');
INSERT INTO "trial_user_attributes" VALUES(5,2,'worker','{"host": "worker", "pid": 2207, "run": "e52c4cb4884c471881bc84bf8e432be8"}');
INSERT INTO "trial_user_attributes" VALUES(6,2,'result','{"rate": 0.6, "loss": 0.009918212890625, "bytes": 1200, "measured": {"value": 0.009918212890625, "low": 0.008946527171935129, "high": 0.01096664817956769, "method": "simulated"}}');
INSERT INTO "trial_user_attributes" VALUES(7,3,'key','"[\"subset\", 6, [2, 2], {\"j\": 1}, \"refine\"]"');
INSERT INTO "trial_user_attributes" VALUES(8,3,'worker','{"host": "worker", "pid": 2207, "run": "e52c4cb4884c471881bc84bf8e432be8"}');
INSERT INTO "trial_user_attributes" VALUES(9,3,'result','{"rate": 0.6, "loss": 0.01000005548650568, "bytes": 1200, "measured": {"value": 0.01000005548650568, "low": 0.009540727744529003, "high": 0.01047578170718034, "method": "simulated"}}');
INSERT INTO "trial_user_attributes" VALUES(10,4,'key','"[\"subset\", 6, [2, 2], {\"j\": 1}, \"confirm\"]"');
INSERT INTO "trial_user_attributes" VALUES(11,4,'worker','{"host": "worker", "pid": 2207, "run": "e52c4cb4884c471881bc84bf8e432be8"}');
INSERT INTO "trial_user_attributes" VALUES(12,4,'result','{"rate": 0.6, "loss": 0.010207473590809818, "bytes": 1200, "measured": {"value": 0.010207473590809818, "low": 0.010066260010469225, "high": 0.010350172778376186, "method": "simulated"}}');
INSERT INTO "trial_user_attributes" VALUES(13,5,'key','"[\"subset\", 7, [2, 3], {\"j\": 1}, \"screen\"]"');
INSERT INTO "trial_user_attributes" VALUES(14,5,'worker','{"host": "worker", "pid": 2207, "run": "e52c4cb4884c471881bc84bf8e432be8"}');
INSERT INTO "trial_user_attributes" VALUES(15,5,'result','{"rate": 0.545, "loss": 0.0029556446708126688, "bytes": 1200, "measured": {"value": 0.0029556446708126688, "low": 0.0027290603959854868, "high": 0.003196022499196864, "method": "simulated"}}');
INSERT INTO "trial_user_attributes" VALUES(16,6,'key','"[\"subset\", 7, [2, 3], {\"j\": 1}, \"confirm\"]"');
INSERT INTO "trial_user_attributes" VALUES(17,6,'worker','{"host": "worker", "pid": 2207, "run": "e52c4cb4884c471881bc84bf8e432be8"}');
INSERT INTO "trial_user_attributes" VALUES(18,6,'result','{"rate": 0.545, "loss": 0.0029834037086973486, "bytes": 1200, "measured": {"value": 0.0029834037086973486, "low": 0.0028542064488943143, "high": 0.003116941767095516, "method": "simulated"}}');
CREATE TABLE trial_values (
	trial_value_id INTEGER NOT NULL, 
	trial_id INTEGER NOT NULL, 
	objective INTEGER NOT NULL, 
	value FLOAT, 
	value_type VARCHAR(7) NOT NULL, 
	PRIMARY KEY (trial_value_id), 
	UNIQUE (trial_id, objective), 
	FOREIGN KEY(trial_id) REFERENCES trials (trial_id)
);
INSERT INTO "trial_values" VALUES(1,1,0,5.99498327759197313646e-01,'FINITE');
INSERT INTO "trial_values" VALUES(2,2,0,0.6,'FINITE');
INSERT INTO "trial_values" VALUES(3,3,0,0.6,'FINITE');
INSERT INTO "trial_values" VALUES(4,4,0,0.6,'FINITE');
INSERT INTO "trial_values" VALUES(5,5,0,0.545,'FINITE');
INSERT INTO "trial_values" VALUES(6,6,0,0.545,'FINITE');
CREATE TABLE trials (
	trial_id INTEGER NOT NULL, 
	number INTEGER, 
	study_id INTEGER, 
	state VARCHAR(8) NOT NULL, 
	datetime_start DATETIME, 
	datetime_complete DATETIME, 
	PRIMARY KEY (trial_id), 
	FOREIGN KEY(study_id) REFERENCES studies (study_id)
);
INSERT INTO "trials" VALUES(1,0,1,'COMPLETE','2026-12-18 18:44:01.180618','2026-12-18 18:44:01.269571');
INSERT INTO "trials" VALUES(2,1,1,'COMPLETE','2026-12-18 18:44:01.284070','2026-12-18 18:44:04.042085');
INSERT INTO "trials" VALUES(3,2,1,'COMPLETE','2026-12-18 18:44:04.053050','2026-12-18 18:44:04.095740');
INSERT INTO "trials" VALUES(4,3,1,'COMPLETE','2026-12-18 18:44:04.104851','2026-12-18 18:44:04.201045');
INSERT INTO "trials" VALUES(5,4,1,'COMPLETE','2026-12-18 18:44:04.210494','2026-12-18 18:44:06.010731');
INSERT INTO "trials" VALUES(6,5,1,'COMPLETE','2026-12-18 18:44:06.023243','2026-12-18 18:44:06.071363');
CREATE TABLE version_info (
	version_info_id INTEGER NOT NULL, 
	schema_version INTEGER, 
	library_version VARCHAR(256), 
	PRIMARY KEY (version_info_id), 
	CHECK (version_info_id=1)
);
INSERT INTO "version_info" VALUES(1,12,'5.1.0');
CREATE UNIQUE INDEX ix_studies_study_name ON studies (study_name);
CREATE INDEX ix_trials_study_id ON trials (study_id);
COMMIT;
