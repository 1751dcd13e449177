CREATE EXTENSION IF NOT EXISTS citext WITH SCHEMA public;
CREATE TABLE public.gammaprog_attempts (
    uid text NOT NULL,
    origin text NOT NULL,
    revision bigint NOT NULL,
    serial public.citext NOT NULL,
    station text,
    operator text,
    recipe text,
    recipe_hash text,
    chip text,
    dongle text,
    firmware text,
    simulated boolean,
    started timestamp with time zone NOT NULL,
    finished timestamp with time zone,
    outcome text NOT NULL,
    cause text,
    reason text,
    codes_before jsonb,
    codes_intended jsonb,
    codes_after jsonb,
    vcom integer,
    written integer,
    writes_left integer,
    locked boolean,
    vs double precision,
    vsd double precision,
    fixture text,
    rework text,
    vcom_method text,
    supply text,
    flicker double precision,
    gamma_error double precision,
    meter text,
    meter_serial text,
    light jsonb,
    subcause text,
    limits jsonb
);
CREATE TABLE public.gammaprog_schema (
    version integer NOT NULL
);
INSERT INTO public.gammaprog_schema VALUES (3);
ALTER TABLE ONLY public.gammaprog_attempts
    ADD CONSTRAINT gammaprog_attempts_pkey PRIMARY KEY (uid);
CREATE INDEX gammaprog_attempts_lower_idx ON public.gammaprog_attempts USING btree (lower((serial)::text));
CREATE INDEX gammaprog_attempts_origin_revision_idx ON public.gammaprog_attempts USING btree (origin, revision);
CREATE INDEX gammaprog_attempts_serial_idx ON public.gammaprog_attempts USING btree (serial);
